import { randomBytes } from "node:crypto"
import { Effect, Layer, Logger, LogLevel } from "effect"
import { Account, type Address, Contract, Eth, Hex, Provider, send } from "effect-web3"
import { Devnet, FaultProxy } from "effect-web3/devnet"
import { parseAbi } from "viem"
import { compile } from "~test/solidity"

type Name = "Token" | "QuietToken" | "OldToken" | "Pool" | "Wallet" | "WalletFactory" | "Executor"

const compiled = compile<Name>(new URL("Wallets.sol", import.meta.url))

const typed = <const A>(name: Name, abi: A) => ({ abi, bytecode: compiled[name].bytecode })

const tokenAbi = parseAbi([
  "function mint(address to, uint256 value)",
  "function transfer(address to, uint256 value) returns (bool)",
  "function approve(address spender, uint256 value) returns (bool)",
  "function balanceOf(address owner) view returns (uint256)",
  "function allowance(address owner, address spender) view returns (uint256)",
  "function permit(address owner, address spender, uint256 value, uint256 deadline, uint8 v, bytes32 r, bytes32 s)",
  "event Transfer(address indexed from, address indexed to, uint256 value)",
  "error ERC20InsufficientBalance(address sender, uint256 balance, uint256 needed)"
])

export const Token = typed("Token", tokenAbi)
export const QuietToken = typed("QuietToken", tokenAbi)
export const OldToken = typed("OldToken", parseAbi(["function set(bytes32 separator, bytes32 typeHash)"]))
export const WalletFactory = typed("WalletFactory", parseAbi(["function create(address owner) returns (address)"]))
export const Executor = typed("Executor", [] as const)
export const Pool = typed(
  "Pool",
  parseAbi([
    "function setClosed(bool value)",
    "function deposit(address token, uint256 value) returns (uint256)",
    "function deposits(address owner) view returns (uint256)",
    "error Closed(uint256 value)"
  ])
)

export const stranger = (): Address => Hex.fromBytes(randomBytes(20))

export const quiet = Logger.withMinimumLogLevel(LogLevel.Error)

export const eventually = <A, E, R>(effect: Effect.Effect<A, E, R>, test: (value: A) => boolean) =>
  Effect.repeat(Effect.delay(effect, "10 millis"), { until: (value: A) => test(value) })

/** A key on an anvil behind a proxy, with a token of which it has 1,000. */
export const rig = Effect.gen(function* () {
  const devnet = yield* Devnet.make()
  const proxy = yield* FaultProxy.make(devnet.url)
  const [me, other] = devnet.accounts
  const provider = Provider.layer({ url: proxy.url, pollInterval: "20 millis", retry: false })
  const layer = Layer.merge(Account.layerPrivateKey(me.privateKey), provider)
  const provide = Effect.provide(yield* quiet(Layer.build(layer)))
  const token = yield* provide(Contract.deploy(Token, []))
  yield* provide(token.write.mint(me.address, 1000n))
  return {
    devnet,
    proxy,
    layer,
    provide,
    token,
    me: me.address,
    other: yield* Account.fromPrivateKey(other.privateKey)
  }
})

/** The Account's authorization for its next send. */
export const authorize = (address: Address) =>
  Effect.gen(function* () {
    const nonce = (yield* Eth.getTransactionCount(yield* Account.address, "pending")) + 1
    return [yield* Account.signAuthorization({ chainId: 31337, address, nonce })]
  })

export const delegate = (address: Address) =>
  Effect.flatMap(Effect.all([Account.address, authorize(address)]), ([to, authorizationList]) =>
    send({ to, authorizationList })
  )
