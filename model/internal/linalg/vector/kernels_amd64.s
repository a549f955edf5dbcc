//go:build !purego

#include "textflag.h"

// Each constant fills a register, so that it can be an operand in memory.
#define CONSTANT(name, value) \
	DATA name<>+0(SB)/8, $value  \
	DATA name<>+8(SB)/8, $value  \
	DATA name<>+16(SB)/8, $value \
	DATA name<>+24(SB)/8, $value \
	GLOBL name<>(SB), RODATA|NOPTR, $32

CONSTANT(half, 0.5)
CONSTANT(one, 1.0)
CONSTANT(two, 2.0)

// NEXT loads the next group into Y0, or jumps to done. AX counts the values that are finished.
#define NEXT \
	CMPQ    AX, CX \
	JGE     done   \
	VMOVUPD (SI)(AX*8), Y0

// WITHIN jumps to done unless all of Y0 is strictly between two bounds, which NaN is not.
#define WITHIN(low, high) \
	VCMPPD    $0x1e, low, Y0, Y1  \
	VCMPPD    $0x11, high, Y0, Y2 \
	VANDPD    Y1, Y2, Y1          \
	VMOVMSKPD Y1, DX              \
	CMPL      DX, $15             \
	JNE       done

CONSTANT(expLow, -700.0)
CONSTANT(expHigh, 700.0)
CONSTANT(log2E, 1.4426950408889634074)
CONSTANT(expLn2High, 0.69314718055966295651)
CONSTANT(expLn2Low, 0.28235290563031577123e-12)
CONSTANT(sixteenth, 0.0625)
CONSTANT(factorial3, 1.6666666666666666667e-1)
CONSTANT(factorial4, 4.1666666666666666667e-2)
CONSTANT(factorial5, 8.3333333333333333333e-3)
CONSTANT(factorial6, 1.3888888888888888889e-3)
CONSTANT(factorial7, 1.9841269841269841270e-4)
CONSTANT(factorial8, 2.4801587301587301587e-5)
CONSTANT(bias, 1023)

// DOUBLE takes u = exp(r) − 1 in Y0 to exp(2r) − 1 = u (u + 2).
#define DOUBLE \
	VADDPD two<>(SB), Y0, Y1 \
	VMULPD Y1, Y0, Y0

// With x = k log 2 + 16 r, exp x = 2^k exp(r)^16, and eight terms of Taylor's series give exp(r) − 1 (Shibata, 2010).
TEXT ·expAVX2(SB), NOSPLIT, $0-32
	MOVQ values_base+0(FP), SI
	MOVQ values_len+8(FP), CX
	ANDQ $~3, CX
	XORQ AX, AX

group:
	NEXT
	WITHIN(expLow<>(SB), expHigh<>(SB))

	VMULPD       log2E<>(SB), Y0, Y1
	VCVTPD2DQY   Y1, X3               // k
	VCVTDQ2PD    X3, Y1
	VFNMADD231PD expLn2High<>(SB), Y1, Y0
	VFNMADD231PD expLn2Low<>(SB), Y1, Y0
	VMULPD       sixteenth<>(SB), Y0, Y0 // r

	VMOVUPD     factorial8<>(SB), Y1
	VFMADD213PD factorial7<>(SB), Y0, Y1
	VFMADD213PD factorial6<>(SB), Y0, Y1
	VFMADD213PD factorial5<>(SB), Y0, Y1
	VFMADD213PD factorial4<>(SB), Y0, Y1
	VFMADD213PD factorial3<>(SB), Y0, Y1
	VFMADD213PD half<>(SB), Y0, Y1
	VFMADD213PD one<>(SB), Y0, Y1
	VMULPD      Y1, Y0, Y0
	DOUBLE
	DOUBLE
	DOUBLE
	VADDPD      two<>(SB), Y0, Y1
	VFMADD213PD one<>(SB), Y1, Y0

	VPMOVSXDQ X3, Y3
	VPADDQ    bias<>(SB), Y3, Y3
	VPSLLQ    $52, Y3, Y3
	VMULPD    Y3, Y0, Y0
	VMOVUPD   Y0, (SI)(AX*8)
	ADDQ      $4, AX
	JMP       group

done:
	VZEROUPPER
	MOVQ AX, ret+24(FP)
	RET

CONSTANT(logLow, 1e-300)
CONSTANT(logHigh, 1e300)
CONSTANT(mantissa, 0x000FFFFFFFFFFFFF)
CONSTANT(twoTo52, 0x4330000000000000)
CONSTANT(twoTo52Biased, 0x43300000000003FE)
CONSTANT(rootHalf, 7.07106781186547524401e-01)
CONSTANT(logLn2High, 0x3FE62E42FEE00000)
CONSTANT(logLn2Low, 0x3DEA39EF35793C76)
CONSTANT(remez1, 0x3FE5555555555593)
CONSTANT(remez2, 0x3FD999999997FA04)
CONSTANT(remez3, 0x3FD2492494229359)
CONSTANT(remez4, 0x3FCC71C51D8E78AF)
CONSTANT(remez5, 0x3FC7466496CB03DE)
CONSTANT(remez6, 0x3FC39A09D078C69F)
CONSTANT(remez7, 0x3FC2F112DF3E5244)

// HORNER is a step of a polynomial in s⁴, which is in Y5. Fusing it would change the last digit.
#define HORNER(sum, coefficient) \
	VMULPD Y5, sum, sum \
	VADDPD coefficient, sum, sum

// With x = 2^k (1 + f), √½ < 1 + f ≤ √2 and s = f / (2 + f), log x = k log 2 + f − f²/2 + s (f²/2 + R),
// where R is fdlibm's polynomial in s² (Sun Microsystems, 1993).
TEXT ·logAVX2(SB), NOSPLIT, $0-32
	MOVQ values_base+0(FP), SI
	MOVQ values_len+8(FP), CX
	ANDQ $~3, CX
	XORQ AX, AX

group:
	NEXT
	WITHIN(logLow<>(SB), logHigh<>(SB))

	// The exponent becomes a number by standing in the mantissa of 2^52.
	VPSRLQ $52, Y0, Y1
	VPOR   twoTo52<>(SB), Y1, Y1
	VSUBPD twoTo52Biased<>(SB), Y1, Y1
	VANDPD mantissa<>(SB), Y0, Y0
	VORPD  half<>(SB), Y0, Y0
	VCMPPD $0x12, rootHalf<>(SB), Y0, Y2
	VANDPD one<>(SB), Y2, Y3
	VSUBPD Y3, Y1, Y1                    // k
	VANDPD Y0, Y2, Y2
	VADDPD Y2, Y0, Y0
	VSUBPD one<>(SB), Y0, Y0             // f
	VADDPD two<>(SB), Y0, Y3
	VDIVPD Y3, Y0, Y3                    // s
	VMULPD Y3, Y3, Y4
	VMULPD Y4, Y4, Y5

	VMOVUPD remez7<>(SB), Y6
	HORNER(Y6, remez5<>(SB))
	HORNER(Y6, remez3<>(SB))
	HORNER(Y6, remez1<>(SB))
	VMULPD  Y4, Y6, Y6
	VMOVUPD remez6<>(SB), Y7
	HORNER(Y7, remez4<>(SB))
	HORNER(Y7, remez2<>(SB))
	VMULPD  Y5, Y7, Y7
	VADDPD  Y7, Y6, Y6       // R

	VMULPD  half<>(SB), Y0, Y2
	VMULPD  Y0, Y2, Y2               // f²/2
	VADDPD  Y2, Y6, Y6
	VMULPD  Y3, Y6, Y6
	VMULPD  logLn2Low<>(SB), Y1, Y7
	VADDPD  Y7, Y6, Y6
	VSUBPD  Y6, Y2, Y2
	VSUBPD  Y0, Y2, Y2
	VMULPD  logLn2High<>(SB), Y1, Y1
	VSUBPD  Y2, Y1, Y0
	VMOVUPD Y0, (SI)(AX*8)
	ADDQ    $4, AX
	JMP     group

done:
	VZEROUPPER
	MOVQ AX, ret+24(FP)
	RET
