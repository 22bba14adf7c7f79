import type { JsonRpc } from "@effect-web3/jsonrpc"
import type { Address, Hex } from "@effect-web3/primitives"

/** viem's `SmartAccount`, by its shape: naming viem's type would load all its declarations into your compiler. */
export interface ViemSmartAccount {
  readonly address: Address
  readonly entryPoint: { readonly address: Address; readonly version: string }
  readonly encodeCalls: (calls: ReadonlyArray<{ to: Address; value: bigint; data: Hex }>) => Promise<Hex>
  readonly getFactoryArgs: () => Promise<{ factory?: Address | undefined; factoryData?: Hex | undefined }>
  readonly getNonce: (parameters: { key: bigint }) => Promise<bigint>
  readonly getStubSignature: (operation: never) => Promise<Hex>
  readonly signUserOperation: (operation: never) => Promise<Hex>
  readonly signMessage: (parameters: { readonly message: { readonly raw: Hex } }) => Promise<Hex>
  readonly signTypedData: (typedData: never) => Promise<Hex>
  readonly userOperation?:
    | { readonly estimateGas?: ((operation: never) => Promise<object | undefined>) | undefined }
    | undefined
}

/** The options of `make` and `layer`. */
export interface Options {
  /** Its EntryPoint must be of version 0.7 or 0.8. */
  readonly account: ViemSmartAccount
  readonly bundlerUrl: JsonRpc.Url
  /** An ERC-7677 service, whose paymaster then pays for the gas. */
  readonly paymasterUrl?: JsonRpc.Url | undefined
  /** What that service wants to be told, such as the id of a sponsorship policy. */
  readonly paymasterContext?: object | undefined
}
