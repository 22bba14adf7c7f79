import { describe, expect, it } from "@effect/vitest"
import { Eth, Net, Provider } from "@effect-web3/provider"
import { Effect, Either, Option } from "effect"
import { hasShared, readShared } from "~test/needs"

const numbers = /^(nonce|chainId|yParity)$/
const amounts = /^(gas|value|balance|number|time|gasLimit|fromBlock|toBlock|blobBaseFee|.*(Price|Per\w*Gas))$/

/** A wire value as a user would write it. */
const typed = (value: any, key = ""): any => {
  if (Array.isArray(value)) return value.map((item) => typed(item))
  if (typeof value === "object" && value !== null) {
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, typed(item, name)]))
  }
  if (typeof value !== "string" || !value.startsWith("0x")) return value
  if (numbers.test(key) && Number.isSafeInteger(Number(value))) return Number(value)
  return numbers.test(key) || amounts.test(key) ? BigInt(value) : value
}

const argumentOf = (param: unknown) =>
  typeof param === "string" && /^0x[0-9a-f]{1,8}$/.test(param) ? BigInt(param) : typed(param)

const invoke = (method: string, args: ReadonlyArray<unknown>): Effect.Effect<any, any, Provider.Provider> => {
  const [prefix, name] = method.split("_")
  const member = ({ eth: Eth, net: Net } as any)[prefix!][name!]
  return typeof member === "function" ? member(...args) : member
}

/** Whether each decoded value is the one that was sent, and none is lost. */
const expectSame = (decoded: any, wire: any, path: string): unknown => {
  if (Option.isOption(decoded)) return expectSame(Option.getOrNull(decoded), wire, path)
  if (wire === null) return expect(decoded ?? null, path).toBeNull()
  if (typeof wire === "object") {
    for (const key of Object.keys(wire)) expectSame(decoded[key], wire[key], `${path}.${key}`)
  } else if (typeof decoded === "bigint") expect(decoded, path).toBe(BigInt(wire))
  else if (typeof decoded === "number") expect(decoded, path).toBe(Number(wire))
  else if (path.endsWith(".status")) expect(decoded, path).toBe(wire === "0x1" ? "success" : "reverted")
  else expect(String(decoded).toLowerCase(), path).toBe(String(wire).toLowerCase())
  return undefined
}

const lowerCase = (value: unknown) =>
  JSON.parse(JSON.stringify(value).replace(/0x[0-9a-f]+/gi, (hex) => hex.toLowerCase()))

describe.runIf(hasShared("vectors/rpc/execution-apis.json"))("the execution API's test cases", () => {
  it.effect.each(readShared("vectors/rpc/execution-apis.json"))("$name", ({ request, response }) =>
    Effect.gen(function* () {
      const { method, params = [] } = request
      const sent: Array<any> = []
      const node = Provider.layerTransport((name, given) => {
        sent.push([name, given])
        return response.error ? Provider.nodeError({ method, ...response.error }) : Effect.succeed(response.result)
      })
      const outcome = yield* invoke(method, params.map(argumentOf)).pipe(Effect.provide(node), Effect.either)

      if (response.error && /storage key/.test(response.error.message)) {
        expect(sent).toEqual([])
        return expect(outcome).toMatchObject({ left: { reason: "InvalidRequest" } })
      }
      // A block that the case leaves out is sent as "latest", which nodes before that rule need.
      const expected = sent[0]?.[1].length > params.length ? [...params, "latest"] : params
      expect(sent, String(Either.getLeft(outcome))).toEqual([[method, lowerCase(expected)]])
      if (response.error) expect(outcome).toMatchObject({ left: { _tag: "NodeError", code: response.error.code } })
      else
        expectSame(
          Either.getOrThrowWith(outcome, (error) => error),
          response.result,
          method
        )
    })
  )
})

describe.runIf(hasShared("vectors/rpc/chains.json"))("answers of many chains", () => {
  it.effect.each(readShared("vectors/rpc/chains.json"))("$chain $method $note", ({ method, note, result }) =>
    Effect.gen(function* () {
      const block = note?.startsWith("pending") ? "pending" : 1n
      const args = method === "eth_getLogs" ? [{}] : /Block/.test(method) ? [block] : [`0x${"11".repeat(32)}`]
      const node = Provider.layerTransport(() => Effect.succeed(result))
      expectSame(yield* Effect.provide(invoke(method, args), node), result, method)
    })
  )
})
