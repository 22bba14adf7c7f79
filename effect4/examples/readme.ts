// Runs the README's example twice, on a chain that has a token at the address which it names.
import { execFile } from "node:child_process"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"
import { Console, Effect } from "effect"
import { Account, Contract, Erc20, Eth, Provider, send } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { Gold } from "./contracts/index.js"

const usdc = "0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48"
const example = fileURLToPath(new URL("pay.js", import.meta.url))

const main = Effect.gen(function* () {
  const devnet = yield* Devnet.make({ blockTime: "200 millis" })
  const { privateKey } = devnet.accounts[0]
  yield* Effect.gen(function* () {
    // The constructor runs in place, so that the account has a balance there.
    const creation = yield* Effect.fromResult(Contract.deployRequest(Gold, [10n ** 9n]))
    const code = yield* Eth.call({ from: yield* Account.address, data: creation.data })
    yield* devnet.setCode(usdc, creation.data)
    yield* send({ to: usdc })
    yield* devnet.setCode(usdc, code)

    const env = { ETH_RPC_URL: devnet.url, ETH_PRIVATE_KEY: privateKey }
    yield* Effect.replicateEffect(
      Effect.promise(() => promisify(execFile)(process.execPath, [example], { env })),
      2
    )
    const balance = yield* Contract.make(Erc20.abi, usdc).read.balanceOf("0x00000000000000000000000000000000000a11ce")
    yield* Console.log(`Paid once: ${balance}`)
  }).pipe(Effect.provide([Provider.layer(devnet.url), Account.layerPrivateKey(privateKey)]))
})

await Effect.runPromise(Effect.scoped(main))
