import type { Address, Hex } from "@effect-web3/primitives"
import { type CallRequest, Eth, NodeError, Personal, Provider, type ProviderError } from "@effect-web3/provider"
import { Prepared } from "@effect-web3/transaction"
import { Effect, Option, type Redacted } from "effect"
import { AccountError } from "../AccountError.js"
import * as ecdsa from "./ecdsa.js"
import type { Account, TypedData } from "./model.js"
import { encode, messageBytes } from "./payloads.js"
import { checkTypedData } from "./typedData.js"

type Rpc = Effect.Effect<Hex, ProviderError, Provider.Provider>

export const unsupported = (what: string): Effect.Effect<never, AccountError> =>
  new AccountError({ reason: "Unsupported", message: `An account on a node cannot sign ${what}. Use a private key.` })

const wrongPassword = /could not decrypt|(invalid|wrong|incorrect|bad) pass|pass(word|phrase) is (invalid|incorrect)/i
const cannotSign =
  /authentication needed|(account|wallet|signer) is locked|unknown account|no signer|no key for|account not (found|recognized)/i

// A node that cannot sign has broadcast nothing. Left `Unknown`, its refusal would keep a send waiting for the chain.
const explain = (address: Address) =>
  Effect.mapError((error: ProviderError): ProviderError => {
    if (error._tag !== "NodeError" || error.kind === "Reverted") return error
    const hint = wrongPassword.test(error.message)
      ? `Wrong password for ${address}`
      : cannotSign.test(error.message) && `The node has no unlocked key for ${address}, or the password is wrong`
    const { code, method } = error
    return hint ? new NodeError({ kind: "Unauthorized", code, method, message: `${hint} (${error.message})` }) : error
  })

const toJson = (given: TypedData): Effect.Effect<object, AccountError> =>
  Effect.flatMap(checkTypedData(given), ({ typedData }) =>
    encode("typed data", (viem) => JSON.parse(viem.stringify(typedData)))
  )

const make = (
  address: Address,
  provider: Provider.Provider,
  rpc: { readonly sign: (data: Hex) => Rpc; readonly send: (request: CallRequest) => Rpc }
): Account => {
  const signature = (request: Rpc) =>
    request.pipe(
      explain(address),
      // Some nodes end a signature with 0 or 1 where contracts expect 27 or 28.
      Effect.map((hex) => Option.match(ecdsa.split(hex), { onNone: () => hex, onSome: ecdsa.join })),
      Effect.provideService(Provider.Provider, provider)
    )
  return {
    address,
    signMessage: (message) => signature(rpc.sign(messageBytes(message))),
    signTypedData: (typedData) =>
      Effect.flatMap(toJson(typedData), (json) => signature(Eth.signTypedData_v4(address, json))),
    signAuthorization: () => unsupported("authorizations"),
    signer: {
      _tag: "Node",
      sendTransaction: (transaction) =>
        rpc
          .send({ ...Prepared.toCall(transaction, address), nonce: transaction.nonce, chainId: transaction.chainId })
          .pipe(explain(address))
    }
  }
}

export const unlocked = (address: Address, provider: Provider.Provider): Account =>
  make(address, provider, { sign: (data) => Eth.sign(address, data), send: Eth.sendTransaction })

export const personal = (address: Address, password: Redacted.Redacted, provider: Provider.Provider): Account =>
  make(address, provider, {
    sign: (data) =>
      Effect.catchIf(
        Personal.sign(data, address, password),
        // anvil's takes no password.
        (error) => error._tag === "NodeError" && error.code === -32602,
        () => Personal.sign(data, address)
      ),
    send: (request) => Personal.sendTransaction(request, password)
  })
