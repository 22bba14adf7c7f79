// Sourcify's API, version 2. It takes a constructor's arguments from the creation's transaction.
import { Effect, Predicate } from "effect"
import { type Answer, makeClient, patiently, Refusal, type Service, textAt } from "./service.js"

export const sourcifyUrl = "https://sourcify.dev/server"

const refusalIn = (error: unknown): Refusal => {
  const code = textAt(error, "customCode")
  const message = `${textAt(error, "message").slice(0, 500) || "an answer without a result"}${code && ` (${code.slice(0, 50)})`}`
  return new Refusal({ scope: code === "unsupported_chain" ? "Everything" : "ThisContract", message })
}

const isAlready = (error: unknown): boolean => textAt(error, "customCode") === "already_verified"

const readJob = ({ json, status }: Answer): Effect.Effect<"verified" | "already verified", Refusal> => {
  if (status !== 200 || !Predicate.isRecord(json)) return refusalIn(json)
  if (json.isJobCompleted !== true) return new Refusal({ scope: "Later", message: "its job is not finished" })
  if (isAlready(json.error)) return Effect.succeed("already verified")
  return !json.error && textAt(json, "contract", "match") ? Effect.succeed("verified") : refusalIn(json.error)
}

export const sourcify = (base: URL, chainId: number): Service => {
  const request = makeClient(50)
  const at = (path: string): URL =>
    Object.assign(new URL(base), { pathname: `${base.pathname.replace(/\/$/, "")}/v2/${path}` })
  return {
    name: "Sourcify",
    isVerified: (address, onWait) =>
      patiently(
        request(at(`contract/${chainId}/${address}`), {}, ({ json, status }) =>
          status === 200 || status === 404 ? Effect.succeed(textAt(json, "match") !== "") : refusalIn(json)
        ),
        onWait
      ),
    verify: ({ address, compilerVersion, contract, input, transactionHash }, onWait) =>
      Effect.gen(function* () {
        const body = JSON.stringify({
          stdJsonInput: input,
          compilerVersion,
          contractIdentifier: contract,
          creationTransactionHash: transactionHash
        })
        const init = { method: "POST", headers: { "content-type": "application/json" }, body }
        const submit = request(at(`verify/${chainId}/${address}`), init, ({ json }) =>
          isAlready(json) || textAt(json, "verificationId")
            ? Effect.succeed(textAt(json, "verificationId"))
            : refusalIn(json)
        )
        const id = yield* patiently(submit, onWait)
        if (id === "") return "already verified"
        return yield* patiently(request(at(`verify/${encodeURIComponent(id)}`), {}, readJob), onWait)
      })
  }
}
