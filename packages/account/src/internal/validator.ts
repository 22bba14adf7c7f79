// By name, so that a bundle holds this and not all of viem.
export { erc6492SignatureValidatorByteCode } from "viem"
