import type { ProviderError } from "@effect-web3/provider"
import { Console, Effect, Redacted } from "effect"
import type { CliError } from "../CliError.js"
import { type Target, urlsOf } from "../deploy/chain.js"
import { toJson } from "../terminal.js"
import { examine } from "./examine.js"
import { textOf, warningsOf } from "./report.js"

/** Backups are examined one by one: failing over would mix their answers. */
export const doctor = (target: Pick<Target, "rpcUrl" | "json">): Effect.Effect<void, ProviderError | CliError> =>
  Effect.gen(function* () {
    const urls = Redacted.value(yield* urlsOf(target)).split(/,(?=\s*(?:http|ws)s?:\/\/)/i)
    for (const [index, url] of urls.entries()) {
      const findings = yield* examine(Redacted.make(url))
      const heading = urls.length > 1 ? `${index > 0 ? "\n" : ""}URL ${index + 1} of ${urls.length}\n\n` : ""
      yield* Console.log(
        target.json
          ? toJson({ event: "doctor", ...findings, warnings: warningsOf(findings) })
          : heading + textOf(findings)
      )
    }
  })
