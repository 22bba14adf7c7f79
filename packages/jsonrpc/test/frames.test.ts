import { expect, it } from "@effect/vitest"
import { JsonRpc } from "@effect-web3/jsonrpc"
import { Effect, Either, FastCheck as fc, Stream } from "effect"
import { echo, serve } from "./server.js"

const ownId = "<id>"
const deep = "<deep>"

// The last two make `String` and `Number` throw.
const value = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom<unknown>(ownId, { toString: 1 }, deep))
const some = (fields: Record<string, fc.Arbitrary<unknown>>) => fc.oneof(fc.record(fields, { requiredKeys: [] }), value)

const error = some({
  code: fc.oneof(fc.constant(429), value),
  message: fc.oneof(fc.constantFrom("batch too large", "rate limit"), value),
  data: some({ backoff_seconds: value })
})
const frame = some({
  id: fc.oneof(fc.constant(ownId), value),
  method: value,
  result: value,
  error,
  params: some({ subscription: value, result: value, error })
})

const texts = fc.sample(
  fc.oneof(
    fc.oneof(frame, fc.array(frame, { maxLength: 3 })).map((body) => JSON.stringify(body)),
    fc.tuple(frame, fc.nat(40)).map(([body, length]) => JSON.stringify(body).slice(0, length))
  ),
  { seed: 1, numRuns: 150 }
)
texts.push(`{"id":"${ownId}","error":{"code":429,"data":{"backoff_seconds":{"toString":1}}}}`)

const fill = (text: string, id: unknown) =>
  text.replaceAll(`"${ownId}"`, JSON.stringify(id)).replaceAll(`"${deep}"`, "[".repeat(20_000) + "]".repeat(20_000))

const check = (outcome: Either.Either<unknown, { readonly _tag: string; readonly message: string }>) => {
  if (Either.isRight(outcome)) return
  expect(["NodeError", "InvalidResponse"]).toContain(outcome.left._tag)
  expect(outcome.left.message).toBeTypeOf("string")
}

it.scopedLive.each([false, true])("any HTTP answer gives a value or a typed error (batch: %s)", (batch) =>
  Effect.gen(function* () {
    const server = yield* serve({
      http: (body, response) => {
        const [{ id, params }] = [body].flat()
        return response.end(fill(texts[params[0]]!, id))
      }
    })
    for (const index of texts.keys()) {
      // A client for each, as a rate limit holds up the whole of one.
      const outcomes = yield* JsonRpc.make({ url: server.http, batch, retry: false }).pipe(
        Effect.flatMap((client) =>
          Effect.replicateEffect(Effect.either(client.request("a", [index])), batch ? 2 : 1, { concurrency: 2 })
        ),
        Effect.scoped
      )
      outcomes.forEach(check)
    }
  })
)

it.scopedLive("any message on a socket gives a value or a typed error, or is passed over", () =>
  Effect.gen(function* () {
    const server = yield* serve({
      ws: (call, send, socket) => {
        socket.send(fill(texts[call.params?.[0]] ?? "", call.id))
        send(echo(call))
      }
    })
    for (const index of texts.keys()) {
      const outcome = yield* JsonRpc.make({ url: server.ws, retry: false }).pipe(
        Effect.flatMap((client) => client.request("a", [index])),
        Effect.scoped,
        Effect.either
      )
      check(outcome)
    }
  })
)

it.scopedLive("a subscription whose id is no string or number is an InvalidResponse", () =>
  Effect.gen(function* () {
    const server = yield* serve({ ws: ({ id }, send) => send({ id, result: { toString: 1 } }) })
    const client = yield* JsonRpc.make({ url: server.ws, retry: false })
    const failure = yield* Effect.flip(Stream.runDrain(client.subscribe({ method: "on", unsubscribe: "off" })))
    expect(failure._tag).toBe("InvalidResponse")
  })
)
