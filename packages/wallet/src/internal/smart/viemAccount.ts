// Asks the caller's viem account, which knows the contract's own encodings and signatures.
import { AccountError } from "@effect-web3/account"
import { Effect, Predicate } from "effect"

/** viem's errors hold the URL of its client, which may be a secret. Their short message does not. */
export const withoutSecrets = <A>(ask: () => Promise<A>): Promise<A> =>
  Promise.resolve()
    .then(ask)
    .catch((error) => {
      throw Predicate.hasProperty(error, "shortMessage") ? new Error(String(error.shortMessage)) : error
    })

/** `what` ends the sentence "The smart account failed to". */
export const askAccount = <A>(what: string, ask: () => Promise<A>): Effect.Effect<A, AccountError> =>
  Effect.tryPromise({
    try: () => withoutSecrets(ask),
    catch: (cause) =>
      new AccountError({ reason: "SignerFailed", message: `The smart account failed to ${what}`, cause })
  })
