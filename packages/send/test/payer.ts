// Pays once under a key, in a process that the tests kill.
import { Account } from "@effect-web3/account"
import { Provider } from "@effect-web3/provider"
import { Journal, once, send } from "@effect-web3/send"
import { Effect } from "effect"

const { RPC_URL, JOURNAL, FROM, KEY, TO, DIE } = process.env as Record<string, any>
const die = Effect.sync(() => process.kill(process.pid, "SIGKILL") as never)
const dying = Account.layerSigner({ address: FROM, sign: () => die })

await send({ to: TO, value: 5n }).pipe(
  once("payout"),
  Effect.andThen(die),
  Effect.provide(
    DIE === "between its nonce and its signature" ? dying : KEY ? Account.layerPrivateKey(KEY) : Account.layerDefault
  ),
  Effect.provide([Provider.layer(RPC_URL), Journal.layerFile(JOURNAL)]),
  Effect.runPromise
)
