"""Reads the benchmark's output, and prints its latency distributions as an SVG plot."""

import math
import sys

WIDTH, HEIGHT = 720, 360
LEFT, RIGHT, TOP, BOTTOM = 60, 510, 20, 310
COLOURS = ["#555555", "#0072b2", "#d55e00", "#009e73"]


def text(x, y, words, anchor="middle", colour="black"):
    print(f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">{words}</text>')


def line(points, colour, width=1):
    places = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    print(f'<polyline points="{places}" fill="none" stroke="{colour}" stroke-width="{width}"/>')


def main():
    rows = [row.split("\t")[1:] for row in sys.stdin if row.startswith("distribution\t")]
    # The last quantile is the one worst sample, which would squeeze the rest.
    curves = {row[0]: [float(time) for time in row[1:-1]] for row in rows}
    first = math.floor(min(times[0] for times in curves.values())) - 1
    last = math.ceil(max(times[-1] for times in curves.values())) + 1

    def place(time, share):
        return (LEFT + (RIGHT - LEFT) * (time - first) / (last - first),
                BOTTOM - (BOTTOM - TOP) * share)

    print(f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" '
          'font-family="sans-serif" font-size="13">')
    print('<rect width="100%" height="100%" fill="white"/>')
    for time in range(first, last + 1, math.ceil((last - first) / 10)):
        line([place(time, 0), place(time, 1)], "#e0e0e0")
        text(place(time, 0)[0], BOTTOM + 18, time)
    for percent in range(0, 101, 25):
        line([place(first, percent / 100), place(last, percent / 100)], "#e0e0e0")
        text(LEFT - 8, place(first, percent / 100)[1] + 4, f"{percent} %", "end")
    text((LEFT + RIGHT) / 2, HEIGHT - 10, "Samples within so many µs, at 1 ns an instruction")
    for index, (name, times) in enumerate(curves.items()):
        line([place(time, i / len(times)) for i, time in enumerate(times)], COLOURS[index], 2)
        text(RIGHT + 20, TOP + 20 * (index + 1), name, "start", COLOURS[index])
    print("</svg>")


main()
