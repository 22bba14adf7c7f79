// ignition/deployments/<id>/deployed_addresses.json and journal.jsonl.
import { existsSync } from "node:fs"
import { join } from "node:path"
import { Address } from "@effect-web3/primitives"
import { Effect, Schema } from "effect"
import { CliError } from "../CliError.js"
import { onDisk, readText } from "../files.js"
import { decodeJson, type Entry, Hash, maybe, type Reader, readJson } from "./entry.js"

const Message = Schema.Struct({
  type: Schema.String,
  chainId: maybe(Schema.Number),
  futureId: maybe(Schema.String),
  constructorArgs: maybe(Schema.Array(Schema.Unknown)),
  strategy: maybe(Schema.String),
  hash: maybe(Hash),
  receipt: maybe(Schema.Struct({ blockHash: maybe(Hash) }))
})

const Addresses = Schema.Record({ key: Schema.String, value: Address.Schema })

/** Ignition writes a bigint as an object. */
const plain = (args: ReadonlyArray<unknown>): ReadonlyArray<unknown> =>
  JSON.parse(JSON.stringify(args), (_, value) => (value?._kind === "bigint" ? value.value : value))

export const isIgnition = (folder: string): boolean => existsSync(join(folder, "deployed_addresses.json"))

export const readIgnition: Reader = (folder, chainId) =>
  Effect.gen(function* () {
    const journal = join(folder, "journal.jsonl")
    const lines = (yield* onDisk(() => readText(journal))).split(/\r\n?|\n/)
    const messages = yield* Effect.all(
      lines.flatMap((line, index) => (line.trim() ? [decodeJson(Message, line, `${journal}:${index + 1}`)] : []))
    )
    const start = messages.find(({ type }) => type === "DEPLOYMENT_INITIALIZE")
    if (!start?.chainId) return yield* new CliError({ message: `${journal} does not say which chain it is for.` })
    if (start.chainId !== chainId) return []

    const byFuture = new Map(messages.map((message) => [`${message.type} ${message.futureId}`, message]))
    const addresses = yield* readJson(Addresses, join(folder, "deployed_addresses.json"))
    return Object.entries(addresses).map(([id, address]): Entry => {
      const creation = byFuture.get(`DEPLOYMENT_EXECUTION_STATE_INITIALIZE ${id}`)
      const { hash, receipt } = byFuture.get(`TRANSACTION_CONFIRM ${id}`) ?? {}
      return {
        name: id.slice(id.indexOf("#") + 1),
        fullName: id,
        address,
        arguments: plain(creation?.constructorArgs ?? []),
        candidates: hash ? [{ hash, blockHash: receipt?.blockHash }] : [],
        mayBeIndirect: (creation?.strategy ?? "basic") !== "basic"
      }
    })
  })
