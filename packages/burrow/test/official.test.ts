import { createRequire } from "node:module"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Option, Stream } from "effect"
import { Burrow, ExecutionEvents, KeyService, Query, Transact } from "effect-web3/burrow"
import { messages, services } from "../src/internal/grpc/table.js"
import { withoutZeros } from "./recordings.js"

// Burrow's own client is too large to be a dependency: BURROW_JS is a folder where it is installed.
const folder = process.env.BURROW_JS
if (!folder) console.warn("Skipped: the tests that need @hyperledger/burrow, in the folder BURROW_JS.")

const deepest = 4

/** A message with every field set, each to a value of its own. */
const filled = (type: string, depth = 0): object =>
  Object.fromEntries(
    Object.entries(messages[type]!).flatMap(([name, { no, repeated, type, view }]) => {
      const scalars: Record<string, unknown> = {
        bytes: `0x${(no + 16).toString(16).repeat(20)}`,
        string: view === "address" || view === "hex" ? `0x${"ab".repeat(20)}` : name,
        bool: true,
        BoundType: "FIRST",
        EncodingType: "RLP",
        ProposalState: "FAILED"
      }
      if (type in messages && depth === deepest) return []
      const number = type.endsWith("64") || view === "big-endian" ? BigInt(no) : no
      const value =
        type in messages ? filled(type, depth + 1) : view === "big-endian" ? number : (scalars[type] ?? number)
      return [[name, repeated ? [value] : value]]
    })
  )

/** Builds the same message with the setters of Burrow's generated code, which finds each field by its name. */
const build = (Class: any, type: string, message: any, classOf: (type: string) => any): any => {
  const built = new Class()
  for (const [name, { repeated, type: inner, view }] of Object.entries(messages[type]!)) {
    if (message[name] === undefined) continue
    const value = repeated ? message[name][0] : message[name]
    const wire = () => {
      if (inner in messages) return build(classOf(inner), inner, value, classOf)
      if (view === "big-endian") return Uint8Array.of(Number(value))
      if (inner === "bytes") return new Uint8Array(Buffer.from(value.slice(2), "hex"))
      if (view === "address" || view === "hex") return value.slice(2).toUpperCase()
      return { FIRST: 2, RLP: 1, FAILED: 2 }[value as string] ?? (typeof value === "bigint" ? Number(value) : value)
    }
    const setter = `set${name.replaceAll("_", "")}${repeated ? "list" : ""}`.toLowerCase()
    const setters = Object.keys(Class.prototype).filter((key) => key.startsWith("set"))
    const found = setters.find((key) => key.toLowerCase() === setter)
    expect(found, `${type}.${name} among ${setters}`).toBeDefined()
    built[found!](repeated ? [wire()] : wire())
  }
  return built
}

describe.runIf(folder)("Burrow's generated code, on a grpc-js server", () => {
  it.scopedLive("agrees on every field of all 40 methods", () =>
    Effect.gen(function* () {
      const require = createRequire(join(folder!, "index.js"))
      const grpc = require("@grpc/grpc-js")
      const definitions = Object.keys(services).map((name) => {
        const [file, service] = name.split(".")
        return (
          require(`@hyperledger/burrow/proto/${file}_grpc_pb`)[`${service}Service`] ??
          require(`@hyperledger/burrow/proto/${file}_grpc_pb`)[name]
        )
      })
      const load = (file: string) => require(`@hyperledger/burrow/proto/${file}_pb`)
      const homes =
        "exec payload txs crypto acm names errors permission spec balance registry validator bcm rpc keys rpcquery " +
        "rpcevents rpctransact tendermint tendermint/types/types tendermint/version/types"
      const wellKnown = ["duration", "timestamp"].map((name) => require(`google-protobuf/google/protobuf/${name}_pb`))
      const spaces = [...homes.split(" ").map(load), ...wellKnown]
      const renamed: any = {
        BlockHeader: load("tendermint/types/types").Header,
        StoredContractMeta: load("acm").ContractMeta
      }
      const classOf = (type: string) => renamed[type] ?? spaces.find((space) => space[type])[type]
      const theirs = (type: string) => build(classOf(type), type, filled(type), classOf)

      for (const type of Object.keys(messages)) theirs(type)

      const server = new grpc.Server()
      const received = new Map<string, any>()
      for (const [index, methods] of Object.values(services).entries()) {
        const handlers = Object.entries<any>(definitions[index]).map(([key, { path, responseStream }]) => [
          key,
          (call: any, respond: any) => {
            received.set(path, call.request.toObject())
            const answer = theirs(methods[path.split("/")[2]]!.response)
            if (responseStream) call.write(answer, () => call.end())
            else respond(null, answer)
          }
        ])
        server.addService(definitions[index], Object.fromEntries(handlers))
      }
      yield* Effect.addFinalizer(() => Effect.sync(() => server.forceShutdown()))
      const port = yield* Effect.async<number>((resume) => {
        const credentials = grpc.ServerCredentials.createInsecure()
        server.bindAsync("127.0.0.1:0", credentials, (_: unknown, port: number) => resume(Effect.succeed(port)))
      })

      const burrow = yield* Burrow.make(`127.0.0.1:${port}`)
      const modules: any = { Transact, Query, ExecutionEvents, Keys: KeyService }
      for (const [service, methods] of Object.entries(services)) {
        for (const [name, { request, response, stream }] of Object.entries(methods)) {
          const module = modules[service.split(".")[1]!]
          const made = (module[name[0]!.toLowerCase() + name.slice(1)] ?? module[`unsafe${name}`])(filled(request))
          const call: Effect.Effect<unknown, unknown, Burrow.Burrow> = stream
            ? Effect.map(Stream.runHead(made), Option.getOrThrow)
            : made
          const answer = yield* Effect.provideService(call, Burrow.Burrow, burrow)
          expect(withoutZeros(answer), name).toEqual(filled(response))
          expect(received.get(`/${service}/${name}`), name).toEqual(theirs(request).toObject())
        }
      }
      expect(received.size).toBe(40)
    })
  )
})
