import { Account } from "@effect-web3/account"
import { Contract, Erc20 } from "@effect-web3/contract"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import type { Address } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { Context, Effect, Layer } from "effect"
import { testNode } from "~test/node"
import { compile } from "~test/solidity"

export const compiled = compile<"Token" | "Nft" | "EarlyToken" | "SimpleStorage" | "Doubler" | "Linked" | "Odd">(
  new URL("./fixtures/Contracts.sol", import.meta.url)
)

export const alice: Address = "0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"
export const bob: Address = "0x70997970c51812dc3a010c7d01b50e0d17dc79c8"
export const nobody: Address = "0x000000000000000000000000000000000000dead"

export class Proxy extends Context.Tag("Proxy")<Proxy, FaultProxy.FaultProxy>() {}

/** A node behind a fault proxy, with alice as the Account. */
export const chain = Layer.unwrapScoped(
  Effect.gen(function* () {
    const devnet = yield* testNode()
    const proxy = yield* FaultProxy.make(devnet.url)
    return Layer.mergeAll(
      Layer.succeed(Devnet.Devnet, devnet),
      Layer.succeed(Proxy, proxy),
      Provider.layer({ url: proxy.url, pollInterval: "20 millis" }),
      Account.layerPrivateKey(devnet.accounts[0].privateKey)
    )
  })
)

export const Token = {
  abi: [...Erc20.abi, "constructor(string name, uint256 supply)", "error NoSupply()"],
  bytecode: compiled.Token.bytecode
} as const

export const deployToken = Contract.deploy(Token, ["Gold", 1000n])

export const deployOdd = Contract.deploy({
  bytecode: compiled.Odd.bytecode,
  abi: [
    "struct Note { string text; uint8[] marks; }",
    "event Hashed(Note indexed note, string indexed text)",
    "event Quiet(uint256 indexed value) anonymous",
    "event Twice(uint256 indexed value)",
    "event Twice(address indexed who, bool flag)",
    "function then() pure returns (uint8)",
    "function pipe() pure returns (uint8)",
    "function __proto__() pure returns (uint8)",
    "function toString() pure returns (uint8)",
    { type: "function", name: "address", inputs: [], outputs: [{ type: "uint8" }], stateMutability: "pure" },
    "function kind(uint256) pure returns (string)",
    "function kind(bool) pure returns (bool)",
    "function echo(Note note) view returns (Note, address)",
    "function divide(uint256 by) pure returns (uint256)",
    "function refuse() pure",
    "function height() view returns (uint256)",
    "function burnGas() pure returns (uint256)",
    "function deposit() payable",
    "function shout(Note note)",
    "function emitShortTwice()"
  ]
})
