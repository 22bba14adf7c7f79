// Etherscan's API, version 2. It answers HTTP 200 with a `status` of "0" for every refusal, and says why in `result`.
import type { Address } from "@effect-web3/primitives"
import { Effect, Redacted } from "effect"
import { makeClient, type OnWait, patiently, Refusal, type Service, textAt } from "./service.js"

export const etherscanUrl = "https://api.etherscan.io/v2/api"

/** Its free plan allows three calls a second. */
const pauseMillis = 350

const isAlready = /already verified/i

/** Blockscout gives these with the `status` of a success. */
const isUndone = /^(pending in queue|verification in progress|fail\b|unknown uid)/i

const scopeOf = (result: string): Refusal["scope"] => {
  if (
    /daily|invalid api ?key|missing.*api ?key|unsupported chain|not supported for this chain|deprecated/i.test(result)
  )
    return "Everything"
  // It indexes a new contract some time after the chain has it.
  return /pending in queue|in progress|rate limit|unable to locate contractcode|try again later/i.test(result)
    ? "Later"
    : "ThisContract"
}

export const etherscan = (base: URL, chainId: number, key: Redacted.Redacted): Service => {
  const request = makeClient(pauseMillis)

  const ask = (action: string, query: object, form: Record<string, string> | undefined, onWait: OnWait) => {
    const url = new URL(base)
    const apikey = Redacted.value(key)
    // `chainid` is read from the URL only, also in a POST.
    for (const [name, value] of Object.entries({ chainid: chainId, module: "contract", action, apikey, ...query })) {
      url.searchParams.set(name, String(value))
    }
    const init = form
      ? { method: "POST", body: new URLSearchParams({ module: "contract", action, apikey, ...form }) }
      : {}
    const answer = request(url, init, ({ json }) => {
      const result = textAt(json, "result")
      const isDone = textAt(json, "status") === "1" && !isUndone.test(result)
      if (isDone || isAlready.test(result)) return Effect.succeed(json)
      const told = (result || textAt(json, "message") || "an answer without a result").replaceAll(apikey, "<redacted>")
      return new Refusal({ scope: scopeOf(result), message: told.slice(0, 500) })
    })
    return patiently(answer, onWait)
  }

  const source = (address: Address, field: string, onWait: OnWait) =>
    Effect.map(ask("getsourcecode", { address }, undefined, onWait), (json) => textAt(json, "result", 0, field))

  /** Submits a job and waits for its end. False if there was nothing to do. */
  const job = (actions: readonly [submit: string, check: string], form: Record<string, string>, onWait: OnWait) =>
    Effect.gen(function* () {
      const guid = textAt(yield* ask(actions[0], {}, form, onWait), "result")
      return (
        !isAlready.test(guid) && !isAlready.test(textAt(yield* ask(actions[1], { guid }, undefined, onWait), "result"))
      )
    })

  return {
    name: "Etherscan",
    isVerified: (address, onWait) => Effect.map(source(address, "SourceCode", onWait), (code) => code !== ""),
    verify: ({ address, compilerVersion, constructorArguments, contract, input }, onWait) => {
      const form = {
        contractaddress: address,
        codeformat: "solidity-standard-json-input",
        sourceCode: JSON.stringify(input),
        contractname: contract,
        compilerversion: `v${compilerVersion}`,
        constructorArguments: constructorArguments.slice(2),
        // Its API had this spelling for years, and explorers that copy it still do.
        constructorArguements: constructorArguments.slice(2)
      }
      const done = job(["verifysourcecode", "checkverifystatus"], form, onWait)
      return Effect.map(done, (isNew) => (isNew ? "verified" : "already verified"))
    },
    link: (address, expectedimplementation, onWait) =>
      Effect.gen(function* () {
        if ((yield* source(address, "Implementation", onWait)).toLowerCase() === expectedimplementation)
          return "already linked"
        yield* job(["verifyproxycontract", "checkproxyverification"], { address, expectedimplementation }, onWait)
        return "linked"
      })
  }
}
