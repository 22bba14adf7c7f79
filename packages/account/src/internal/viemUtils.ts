// Named one by one, so that a bundle holds these and not all of viem.
export { hashAuthorization, hashTypedData, serializeTransaction, stringify } from "viem/utils"
