// Pays keys from a smart account under a Journal file, for a test that kills it.
import { Effect, Layer } from "effect"
import { Journal, once, Provider, SmartAccount, send } from "effect-web3"
import { privateKeyToAccount } from "viem/accounts"
import { simpleAccount } from "./contracts.js"

const { url, bundlerUrl, deployed, ownerKey, to, path, keys } = JSON.parse(process.env.PAYER!)
const account = await simpleAccount(url, deployed, "0.7", privateKeyToAccount(ownerKey))

await Effect.forEach(
  Array.from({ length: keys }),
  (_, index) => once(send({ to, value: 1n << BigInt(4 * index) }), `${index}`),
  {
    concurrency: 3
  }
).pipe(
  Effect.provide(
    Layer.mergeAll(
      SmartAccount.layer({ account, bundlerUrl }),
      Provider.layer({ url, pollInterval: "30 millis" }),
      Journal.layerFile(path)
    )
  ),
  Effect.runPromise
)
