import { build } from "esbuild"

/** Effect, its platform, and what Effect itself depends on. */
const ofEffect = /node_modules\/(effect|@effect\/[\w-]+|fast-check|pure-rand|find-my-way-ts|multipasta)\//

export interface Size {
  readonly bytes: number
  readonly besideEffect: number
  readonly warnings: ReadonlyArray<string>
}

/** As `esbuild --bundle --platform=node`, with no banner and no external, and with no `paths` of the checkout. */
export const bundle = async (entry: string, outfile: string, format: "esm" | "cjs", minify = false): Promise<Size> => {
  const { metafile, warnings } = await build({
    entryPoints: [entry],
    outfile,
    format,
    minify,
    bundle: true,
    platform: "node",
    metafile: true,
    tsconfigRaw: {},
    logLevel: "error"
  })
  const { bytes, inputs } = Object.values(metafile.outputs)[0]!
  const effect = Object.entries(inputs).filter(([path]) => ofEffect.test(path))
  return {
    bytes,
    besideEffect: effect.reduce((rest, [, input]) => rest - input.bytesInOutput, bytes),
    warnings: warnings.map(({ text }) => text)
  }
}
