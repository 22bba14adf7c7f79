import { Deploy } from "@effect-web3/deploy"
import { Provider } from "@effect-web3/provider"
import { Console, Effect } from "effect"
import { CliError } from "../CliError.js"
import { requireFolder } from "../files.js"
import { count, table, toJson } from "../terminal.js"
import { describeChain, onNode, type Target, urlsOf } from "./chain.js"
import { addressOf, shown } from "./report.js"

const words = { OnChain: "on chain", Missing: "missing", Mismatch: "mismatch" }

const row = ({ name, problem, record, state }: Deploy.Status): Array<string> => [
  name,
  record.kind,
  shown(addressOf(record)),
  String(record.transaction?.blockNumber ?? ""),
  problem ? `${words[state]}: ${problem}` : words[state]
]

const report = ({ directory, json }: Target) =>
  Effect.gen(function* () {
    yield* requireFolder(directory)
    const chain = yield* describeChain
    const statuses = yield* Deploy.status({ directory })
    const text =
      statuses.length === 0
        ? `${directory} has no records for ${chain.label}.`
        : `Records for ${chain.label}\n\n${table([["NAME", "KIND", "ADDRESS", "BLOCK", "STATE"], ...statuses.map(row)])}`
    yield* Console.log(json ? toJson({ event: "status", chainId: chain.id, records: statuses }) : text)
    const bad = statuses.filter(({ state }) => state !== "OnChain").length
    if (bad > 0) return yield* new CliError({ message: `The chain does not bear out ${count(bad, "record")}.` })
  })

export const status = (target: Target) =>
  Effect.flatMap(urlsOf(target), (urls) => report(target).pipe(Effect.provide(Provider.layerConfig), onNode(urls)))
