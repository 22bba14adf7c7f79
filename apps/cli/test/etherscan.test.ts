import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { expect, it } from "@effect/vitest"
import { Address } from "@effect-web3/primitives"
import { Effect, Redacted } from "effect"
import { etherscan } from "../src/internal/verify/etherscan.js"

/** An explorer that gives these results in turn, each with the status "1", as Blockscout does. */
const explorer = (...results: Array<string>) =>
  Effect.gen(function* () {
    const server = createServer((_, response) =>
      response.end(JSON.stringify({ status: "1", message: "OK", result: results.shift() }))
    )
    yield* Effect.acquireRelease(
      Effect.async<void>((resume) => void server.listen(0, "127.0.0.1", () => resume(Effect.void))),
      () => Effect.sync(() => server.close().closeAllConnections())
    )
    const url = new URL(`http://127.0.0.1:${(server.address() as AddressInfo).port}/api`)
    return etherscan(url, 1, Redacted.make("secret"))
  })

const submission = {
  address: Address.zero,
  contract: "Box.sol:Box",
  compilerVersion: "0.8.28+commit.7893614a",
  input: {},
  constructorArguments: "0x",
  transactionHash: undefined
} as const

const onWait = () => {}

it.scopedLive("takes no job for done that waits, has failed or is unknown, whatever its status", () =>
  Effect.gen(function* () {
    const failing = yield* explorer("job", "Pending in queue", "Fail - Unable to verify")
    const forgetting = yield* explorer("", "job", "Verification in progress", "Unknown UID")
    const passing = yield* explorer("job", "Pending in queue", "Pass - Verified")
    const outcomes = yield* Effect.all(
      [
        failing.verify(submission, onWait),
        forgetting.link!(Address.zero, Address.zero, onWait),
        passing.verify(submission, onWait)
      ].map((work) => Effect.catchAll(work, ({ message }) => Effect.succeed(message))),
      { concurrency: "unbounded" }
    )
    expect(outcomes).toEqual(["Fail - Unable to verify", "Unknown UID", "verified"])
  })
)
