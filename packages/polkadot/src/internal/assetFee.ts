import { Effect, Option, Schema } from "effect"
import type { PolkadotError } from "../Errors.js"
import type { Signer } from "../Keyring.js"
import type { Polkadot } from "./client.js"
import { encodeAs } from "./codec.js"
import type { Call } from "./extrinsic.js"
import type { Fee } from "./fees.js"
import { callApi } from "./reading.js"
import { pin, runtimeAt } from "./runtime.js"
import { estimateFee as estimateNativeFee, type SignOptions } from "./signing.js"

const [api, method] = ["AssetConversionApi", "quote_price_tokens_for_exact_tokens"]

// Metadata does not say which asset a chain's own token is. On an Asset Hub it is the relay chain's.
const assetHubs = /^(statemint|statemine|westmint|asset-hub-.+)$/
const relayToken = { parents: 1, interior: "Here" }

/** How much of an asset the runtime would swap for this much of its own token, if it can tell. */
const priceIn = (assetId: unknown, amount: bigint) =>
  Effect.gen(function* () {
    const at = yield* pin(undefined)
    const { raw, types, version } = yield* runtimeAt(at)
    const quote = raw.apis.find(({ name }) => name === api)?.methods.find(({ name }) => name === method)
    if (quote === undefined || !assetHubs.test(version.specName)) return Option.none()
    const encode = (asset: unknown) => encodeAs("assetId", types.codec(quote.inputs[0]!.type), asset)
    if ((yield* encode(assetId)) === (yield* encode(relayToken))) return Option.some(amount)
    const withPoolFee = true
    const schema = Schema.OptionFromSelf(Schema.BigIntFromSelf)
    return yield* callApi(api, method, [assetId, relayToken, amount, withPoolFee], { at, schema })
  })

/** What a call would cost this account now, and with an `assetId` also in that asset. Nothing is signed. */
export const estimateFee = (
  signer: Pick<Signer, "address" | "type">,
  call: Call,
  options?: SignOptions
): Effect.Effect<Fee, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const fee = yield* estimateNativeFee(signer, call, options)
    const assetId = Option.isOption(options?.assetId) ? options.assetId : Option.fromNullable(options?.assetId)
    const price = Option.isSome(assetId) ? yield* priceIn(assetId.value, fee.partialFee) : Option.none()
    return Option.isSome(price) ? { ...fee, assetFee: price.value } : fee
  })
