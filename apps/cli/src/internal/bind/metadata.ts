import { readFile } from "node:fs/promises"
import { Metadata, Polkadot } from "@effect-web3/polkadot"
import { legacyHookDecode } from "@exodus/bytes/encoding-lite.js"
import { Config, Effect, Either, Predicate, Redacted } from "effect"
import { CliError } from "../CliError.js"
import { onDisk } from "../files.js"
import { isUrl } from "./options.js"

/** A runtime API puts up to five bytes before the metadata: the tag of an Option, and a length. */
const fromMagic = (bytes: Buffer): Buffer | undefined => {
  const start = bytes.subarray(0, 9).indexOf("meta")
  return start < 0 ? undefined : bytes.subarray(start)
}

/** The hex of a JSON-RPC answer or a JSON string, or else the text itself. */
const hexIn = (text: string): unknown => {
  const json = Either.getOrElse(
    Either.try((): unknown => JSON.parse(text)),
    () => text
  )
  if (Predicate.hasProperty(json, "result")) return json.result
  return typeof json === "string" ? json : text
}

const metadataIn = (bytes: Buffer): Buffer | undefined => {
  const hex = hexIn(legacyHookDecode(bytes))
  const digits = typeof hex === "string" ? hex.replace(/\s/g, "").replace(/^0x/i, "") : ""
  return fromMagic(digits === "" || /[^\da-f]/i.test(digits) ? bytes : Buffer.from(digits, "hex"))
}

const fromFile = (file: string): Effect.Effect<Metadata.Metadata, CliError> =>
  Effect.gen(function* () {
    const bad = (problem: string) => new CliError({ message: `${file}: ${problem}.` })
    const bytes = metadataIn(yield* onDisk(() => readFile(file)))
    if (bytes === undefined) {
      return yield* bad(
        "This is not runtime metadata. Give its bytes, its hex, or a node's answer to state_getMetadata"
      )
    }
    return yield* Effect.mapError(Metadata.decode(bytes), ({ message }) => bad(message))
  })

const fromNode = (url: Redacted.Redacted): Effect.Effect<Metadata.Metadata, CliError> =>
  Polkadot.metadata().pipe(
    Effect.provide(Polkadot.layer(url)),
    Effect.mapError(({ message }) => new CliError({ message: `The node gave no metadata: ${message}` }))
  )

const configuredUrl: Effect.Effect<Redacted.Redacted, CliError> = Effect.mapError(
  Config.redacted("POLKADOT_RPC_URL"),
  () => new CliError({ message: "Give a file of metadata or a node's URL, or set POLKADOT_RPC_URL." })
)

/** The metadata in a file or at a URL, by default that of `POLKADOT_RPC_URL`. */
export const readMetadata = (source: string | undefined): Effect.Effect<Metadata.Metadata, CliError> => {
  if (source === undefined) return Effect.flatMap(configuredUrl, fromNode)
  return isUrl(source) ? fromNode(Redacted.make(source)) : fromFile(source)
}
