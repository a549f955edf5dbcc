//go:build !purego

#include "textflag.h"

// One row of the tile gains an entry of a times the row of b in Y8 and Y9.
#define ACCUMULATE(entry, low, high) \
	VBROADCASTSD entry, Y10   \
	VFMADD231PD  Y8, Y10, low \
	VFMADD231PD  Y9, Y10, high

// One row of c gains the sign in Y10 times a row of the tile.
#define STORE(low, high) \
	VFMADD213PD (DX), Y10, low    \
	VFMADD213PD 32(DX), Y10, high \
	VMOVUPD     low, (DX)         \
	VMOVUPD     high, 32(DX)      \
	ADDQ        R11, DX

// vectorTile is portableTile in AVX2. length must be above 0.
TEXT ·vectorTile(SB), NOSPLIT, $0-72
	MOVQ length+0(FP), CX
	MOVQ a+8(FP), SI
	MOVQ down+16(FP), R8
	MOVQ forward+24(FP), R9
	MOVQ b+32(FP), DI
	MOVQ bStride+40(FP), R10
	MOVQ c+48(FP), DX
	MOVQ cStride+56(FP), R11
	SHLQ $3, R8
	SHLQ $3, R9
	SHLQ $3, R10
	SHLQ $3, R11
	LEAQ (R8)(R8*2), R12

	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7

loop:
	VMOVUPD (DI), Y8
	VMOVUPD 32(DI), Y9
	ACCUMULATE((SI), Y0, Y1)
	ACCUMULATE((SI)(R8*1), Y2, Y3)
	ACCUMULATE((SI)(R8*2), Y4, Y5)
	ACCUMULATE((SI)(R12*1), Y6, Y7)
	ADDQ    R9, SI
	ADDQ    R10, DI
	DECQ    CX
	JNZ     loop

	VBROADCASTSD sign+64(FP), Y10
	STORE(Y0, Y1)
	STORE(Y2, Y3)
	STORE(Y4, Y5)
	STORE(Y6, Y7)
	VZEROUPPER
	RET
