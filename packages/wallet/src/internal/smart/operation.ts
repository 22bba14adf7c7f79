// A user operation of EntryPoint 0.7 and 0.8.
import { type Address, Hex } from "@effect-web3/primitives"

export interface Gas {
  readonly callGasLimit: bigint
  readonly verificationGasLimit: bigint
  readonly preVerificationGas: bigint
  readonly paymasterVerificationGasLimit?: bigint | undefined
  readonly paymasterPostOpGasLimit?: bigint | undefined
}

export interface Price {
  readonly maxFeePerGas: bigint
  readonly maxPriorityFeePerGas: bigint
}

export interface Operation extends Gas, Price {
  readonly sender: Address
  readonly nonce: bigint
  readonly callData: Hex
  readonly factory?: Address | undefined
  readonly factoryData?: Hex | undefined
  readonly paymaster?: Address | undefined
  readonly paymasterData?: Hex | undefined
  readonly signature: Hex
}

export const totalGas = (gas: Gas): bigint =>
  gas.callGasLimit +
  gas.verificationGasLimit +
  gas.preVerificationGas +
  (gas.paymasterVerificationGasLimit ?? 0n) +
  (gas.paymasterPostOpGasLimit ?? 0n)

/** As a bundler takes it. */
export const toWire = (operation: Partial<Operation>): object =>
  Object.fromEntries(
    Object.entries(operation).map(([name, value]) => [
      name,
      typeof value === "bigint" ? `0x${value.toString(16)}` : value
    ])
  )

/** As a Journal keeps it. */
export const toRaw = (operation: Operation): Hex => Hex.fromText(JSON.stringify(toWire(operation)))

export const rawToWire = (raw: Hex): object => JSON.parse(new TextDecoder().decode(Hex.toBytes(raw)))
