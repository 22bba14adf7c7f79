// Reads and upgrades a proxy that keeps to ERC-1967.
import type { Account } from "@effect-web3/account"
import { Contract } from "@effect-web3/contract"
import { Address, type Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import type { SendError } from "@effect-web3/send"
import { Effect } from "effect"

type Slot = (proxy: Address) => Effect.Effect<Address | undefined, ProviderError, Provider.Provider>

const addressIn =
  (slot: Hex): Slot =>
  (proxy) =>
    Effect.map(Eth.getStorageAt(proxy, slot, "latest"), (word) => {
      const address = `0x${word.slice(2).padStart(40, "0").slice(-40)}` as const
      return address === Address.zero ? undefined : address
    })

export const implementationOf: Slot = addressIn("0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc")

/** Only a transparent proxy has one. */
export const adminOf: Slot = addressIn("0xb53127684a568b3173ae13b9f8a6016e243e63b6e8ee1178d6a717850b5d6103")

const abi = [
  "function UPGRADE_INTERFACE_VERSION() view returns (string)",
  "function upgradeTo(address implementation)",
  "function upgradeToAndCall(address implementation, bytes data) payable",
  "function upgrade(address proxy, address implementation)",
  "function upgradeAndCall(address proxy, address implementation, bytes data) payable",
  "error OwnableUnauthorizedAccount(address account)"
] as const

/** The send that upgrades a proxy: to its ProxyAdmin if it has one, else to itself. */
export const upgrade = (
  { admin, proxy }: { readonly proxy: Address; readonly admin: Address | undefined },
  implementation: Address,
  data: Hex
): Effect.Effect<unknown, SendError<unknown>, Provider.Provider | Account.Account> =>
  Effect.gen(function* () {
    const { read, write } = Contract.make(abi, admin ?? proxy)
    // Before version 5 of OpenZeppelin's contracts, the functions that take data make a call even without any.
    const takesNoData = yield* read
      .UPGRADE_INTERFACE_VERSION()
      .pipe(
        Effect.as(true),
        Effect.catchTags({ Reverted: () => Effect.succeed(false), AbiError: () => Effect.succeed(false) })
      )
    if (data === "0x" && !takesNoData) {
      return yield* admin ? write.upgrade(proxy, implementation) : write.upgradeTo(implementation)
    }
    return yield* admin
      ? write.upgradeAndCall(proxy, implementation, data)
      : write.upgradeToAndCall(implementation, data)
  })
