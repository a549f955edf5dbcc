# Drew the three tables: two regions with opposite slopes of a, over a smooth level and a bend in b.
import csv, math, random

random.seed(1)

def write(name, header, rows):
    with open(name, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split()] + rows)

def uniform(low, high): return round(random.uniform(low, high), 2)

def eta(x, y, a, b):
    return (0.6 if x < 50 else -0.6) * a + 0.5 * math.sin(y / 14) + 0.5 * math.cos(1.8 * b)

def poisson(mean):
    count, time = 0, random.expovariate(1)
    while time < mean:
        count, time = count + 1, time + random.expovariate(1)
    return count

rows = []
for i in range(158):
    x, y, a, b, size = uniform(0, 100), uniform(0, 100), uniform(-2, 2), uniform(-2, 2), random.randint(20, 60)
    e = eta(x, y, a, b)
    responses = [
        poisson(size * math.exp(e) * random.gammavariate(60, 1 / 60) * (12 if i == 7 else 1)),
        sum(random.random() < 1 / (1 + math.exp(-1.5 * e)) for _ in range(size)),
        round(e + random.gauss(0, 0.15), 3),
    ]
    if i >= 150:  # to predict; the last two lie beyond the fitted range and the map
        responses, a, b, x = [""] * 3, a + 4 * (i == 156), b - 4 * (i == 156), x + 100 * (i == 157)
    rows.append([i + 1, round(x, 2), y, round(a, 2), round(b, 2), size, 1 + i % 3] + responses)
write("sites.csv", "id x y a b size w count hits level", rows)

for name, places, years in ("short", 60, 3), ("long", 30, 15):
    rows, shocks = [], [random.gauss(0, 0.15) for _ in range(years)]
    for i in range(places):
        x, y, own, drift = uniform(0, 100), uniform(0, 100), random.gauss(0, 0.1), 0
        for year in range(years):
            a, b, drift = uniform(-2, 2), uniform(-2, 2), 0.7 * drift + random.gauss(0, 0.1)
            count = poisson(30 * math.exp(eta(x, y, a, b) + own + drift + shocks[year]))
            rows.append([i + 1, 2001 + year, x, y, a, b, count if i else ""])  # the first place is new
    write(name + ".csv", "id year x y a b count", rows)
