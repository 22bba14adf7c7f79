import { type Account, AccountError } from "@effect-web3/account"
import { Devnet, type DevnetError } from "@effect-web3/devnet"
import type { Address } from "@effect-web3/primitives"
import { Eth } from "@effect-web3/provider"
import { Prepared } from "@effect-web3/transaction"
import { Effect, Redacted, type Scope } from "effect"
import { CliError } from "../CliError.js"

/** A fork that keeps mining, so that a script's confirmations come, and "finalized" is two blocks away. */
export const forkOf = (urls: Redacted.Redacted): Effect.Effect<string, CliError | DevnetError, Scope.Scope> =>
  Effect.gen(function* () {
    const url = Redacted.value(urls)
      .split(/,(?=\s*\w+:\/\/)/)[0]!
      .trim()
    if (!/^(http|ws)s?:\/\//i.test(url))
      return yield* new CliError({ message: "--dry-run needs an HTTP or WebSocket URL." })
    const fork = yield* Devnet.make({
      fork: { url: Redacted.make(url) },
      slotsPerEpoch: 1,
      args: ["--auto-impersonate"]
    })
    yield* fork.mine().pipe(Effect.ignore, Effect.delay("100 millis"), Effect.forever, Effect.forkScoped)
    return fork.url
  })

/** The fork sends for the account, so that nothing is signed that the real chain would take. */
export const onFork = (account: Omit<Account.Account, "signer">): Account.Account => ({
  ...account,
  signer: {
    _tag: "Node",
    sendTransaction: (transaction) =>
      Eth.sendTransaction({ ...Prepared.toCall(transaction, account.address), nonce: transaction.nonce })
  }
})

const noKey = () =>
  Effect.fail(new AccountError({ reason: "Unsupported", message: "With --from there is no key to sign with." }))

export const withoutKey = (address: Address): Account.Account =>
  onFork({ address, signMessage: noKey, signTypedData: noKey, signAuthorization: noKey })
