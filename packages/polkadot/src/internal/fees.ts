import { Mismatch, type Reads } from "./codec.js"
import { big, compactBig, readLittleEndian } from "./scalars.js"

/** What an extrinsic would cost. */
export interface Fee {
  /** In the smallest unit of the chain's own token, also with an `assetId`, and without the tip. */
  readonly partialFee: bigint
  /** With an `assetId`, on an Asset Hub that has a pool for it: `partialFee` in that asset's smallest unit. */
  readonly assetFee?: bigint | undefined
  readonly weight: { readonly refTime: bigint; readonly proofSize: bigint }
  readonly class: "normal" | "operational" | "mandatory"
}

export const classes = ["normal", "operational", "mandatory"] as const

const [u64, compact] = [big(64, false), compactBig(64)]

/** `RuntimeDispatchInfo`. Weight got a second dimension in version 2 of the API, and a balance is as wide as a chain likes. */
export const feeReader = (apiVersion: number): Reads<Fee> => ({
  read: (reader) => {
    const weight =
      apiVersion < 2
        ? { refTime: u64.read(reader), proofSize: 0n }
        : { refTime: compact.read(reader), proofSize: compact.read(reader) }
    const kind = classes[reader.byte()]
    const size = reader.bytes.length - reader.at
    if (kind === undefined || (size !== 8 && size !== 16)) throw new Mismatch("this is not a RuntimeDispatchInfo")
    return { weight, class: kind, partialFee: readLittleEndian(reader, size) }
  }
})
