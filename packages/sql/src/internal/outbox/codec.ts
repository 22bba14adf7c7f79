import { JournalError, type JournalFormat } from "@effect-web3/send"
import { Effect, Either, Exit, Schema } from "effect"

/** JSON text for a column. A field that is passed over might change what is sent, so one that is unknown is refused. */
export const codec = <A, I>(what: string, schema: Schema.Schema<A, I>): JournalFormat.Codec<A> => {
  const encode = Schema.encodeSync(schema)
  const decode = Schema.decodeEither(Schema.parseJson(schema), { onExcessProperty: "error" })
  const message = `The Outbox holds ${what} that is damaged, or is from a later release`
  return {
    encode: (value) => JSON.stringify(encode(value)),
    decode: (text) => Either.mapLeft(decode(text), () => new JournalError({ reason: "Corrupt", message }))
  }
}

/** The value of a column that may be null. */
export const decoded = <A>(
  { decode }: JournalFormat.Codec<A>,
  text: string | null
): Effect.Effect<A | undefined, JournalError> =>
  text === null ? Effect.succeed(undefined) : Exit.fromEither(decode(text))
