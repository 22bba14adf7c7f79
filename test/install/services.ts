import { Effect, Layer, ManagedRuntime } from "effect"
import { Devnet } from "effect-web3/devnet"
import { afterAll } from "vitest"
import { Kubo, startKubo } from "../../packages/ipfs/test/kubo.js"

/** Starts an anvil and a Kubo for the tests of one file, and gives the variables that lead a program to them. */
export const startServices = async () => {
  const runtime = ManagedRuntime.make(Layer.merge(Devnet.layer(), Layer.scoped(Kubo, startKubo())))
  afterAll(() => runtime.dispose())
  const [devnet, kubo] = await runtime.runPromise(Effect.all([Devnet.Devnet, Kubo]))
  const env = { ETH_RPC_URL: devnet.url, ETH_PRIVATE_KEY: devnet.accounts[0].privateKey, IPFS_API_URL: kubo.api }
  return { devnet, env }
}
