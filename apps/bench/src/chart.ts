import type { Result } from "./measure.js"

const [width, left, right, top, rowHeight] = [880, 360, 60, 56, 26]
const ticks = [0.5, 1, 2, 4, 8, 16, 32]

const xOf = (ratio: number): number => {
  const share = Math.log2(ratio / ticks[0]!) / (ticks.length - 1)
  return Math.round(left + Math.min(1, Math.max(0, share)) * (width - left - right))
}

const text = (x: number, y: number, anchor: string, content: string): string =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}">${content}</text>`

const line = (x1: number, y1: number, x2: number, y2: number, stroke: string): string =>
  `<line x1="${x1}" y1="${y1}" x2="${x2}" y2="${y2}" stroke="${stroke}"/>`

/** The ratios to viem as bars from 1×, on a scale of doublings. */
export const chart = (results: ReadonlyArray<Result>): string => {
  const bottom = top + results.length * rowHeight
  const grid = ticks.flatMap((tick) => [
    line(xOf(tick), top, xOf(tick), bottom, tick === 1 ? "#555" : "#ddd"),
    text(xOf(tick), bottom + 18, "middle", `${tick}×`)
  ])
  const bars = results.flatMap(({ name, ratios }, index) => {
    const { median, low, high } = ratios.viem!
    const y = top + (index + 0.5) * rowHeight
    const [from, to] = [xOf(Math.min(1, median)), xOf(Math.max(1, median))]
    return [
      text(left - 12, y + 4, "end", name),
      `<rect x="${from}" y="${y - 8}" width="${to - from}" height="16" fill="${median >= 1 ? "#6aa5d9" : "#e8a15c"}"/>`,
      line(xOf(low), y, xOf(high), y, "#222"),
      text(width - 10, y + 4, "end", `${median.toFixed(1)}×`)
    ]
  })
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${bottom + 30}" font-family="sans-serif" font-size="13">`,
    "<title>Work per CPU second, as a multiple of viem's</title>",
    `<rect width="100%" height="100%" fill="#fff"/>`,
    `<g font-weight="bold">${text(width / 2, 22, "middle", "Work per CPU second, as a multiple of viem's")}</g>`,
    text(width / 2, 42, "middle", "The bar is the median, and the line the quartiles"),
    ...grid,
    ...bars,
    "</svg>\n"
  ].join("\n")
}
