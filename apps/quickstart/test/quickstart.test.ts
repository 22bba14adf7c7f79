import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Devnet } from "effect-web3/devnet"
import { runChild } from "~test/child"
import { compile } from "~test/solidity"
import { Gold } from "../src/contracts/index.js"

const run = (env: Record<string, string>) =>
  Effect.flatMap(runChild(new URL("../src/main.ts", import.meta.url), env), ({ exit }) => exit)

// After a change to Gold.sol: `npx vitest run apps/quickstart -u`, then `npm run bind`.
it("has the artifact and the bindings of its Solidity source", async () => {
  const { abi, bytecode } = compile<"Gold">(new URL("../solidity/Gold.sol", import.meta.url), "shanghai").Gold
  await expect(`${JSON.stringify({ contractName: "Gold", abi, bytecode }, null, 2)}\n`).toMatchFileSnapshot(
    "../solidity/Gold.json"
  )
  expect(Gold.bytecode).toBe(bytecode)
})

it.scopedLive("runs on the node and the key of the environment, and says when the key is malformed", () =>
  Effect.gen(function* () {
    const { url, accounts, request } = yield* Devnet.make()
    const { address, privateKey } = accounts[3]
    const { code, output } = yield* run({ ETH_RPC_URL: url, ETH_PRIVATE_KEY: privateKey })
    expect(output).toContain("Caught ERC20InsufficientBalance: needed 5000 GOLD, had 750 GOLD")
    expect([code, yield* request("eth_getTransactionCount", [address, "latest"])]).toEqual([0, "0x2"])
    expect(yield* run({ ETH_RPC_URL: url, ETH_PRIVATE_KEY: privateKey.slice(0, -2) })).toMatchObject({
      code: 1,
      output: "AccountError: Invalid private key: expected 64 hex digits, got 62\n"
    })
  })
)
