import { read, type Unary, write } from "./internal/grpc/methods.js"
import type * as M from "./Messages.js"

/** Makes a key in the store. */
export const generateKey: Unary<M.GenRequest, M.GenResponse> = write("keys.Keys/GenerateKey")

/** The public key of an address or name. */
export const publicKey: Unary<M.PubRequest, M.PubResponse> = read("keys.Keys/PublicKey")

/** Signs bytes. */
export const sign: Unary<M.SignRequest, M.SignResponse> = read("keys.Keys/Sign")

/** Has the service check a signature. It passes wrong secp256k1 ones: use `Keys.verify`. */
export const verify: Unary<M.VerifyRequest, M.VerifyResponse> = read("keys.Keys/Verify")

/** Sends a private key to the store. An ed25519 key has 64 bytes. */
export const unsafeImport: Unary<M.ImportRequest, M.ImportResponse> = write("keys.Keys/Import")

/** Sends a key file to the store. */
export const unsafeImportJSON: Unary<M.ImportJSONRequest, M.ImportResponse> = write("keys.Keys/ImportJSON")

/** Fetches a private key from the store. */
export const unsafeExport: Unary<M.ExportRequest, M.ExportResponse> = read("keys.Keys/Export")

/** Hashes bytes with `sha256` or `ripemd160`. */
export const hash: Unary<M.HashRequest, M.HashResponse> = read("keys.Keys/Hash")

/** Forgets a name, and keeps its key. */
export const removeName: Unary<M.RemoveNameRequest, M.RemoveNameResponse> = write("keys.Keys/RemoveName")

/** The keys of a name, or all of them. */
export const list: Unary<M.ListRequest, M.ListResponse> = read("keys.Keys/List")

/** Gives a key another name. */
export const addName: Unary<M.AddNameRequest, M.AddNameResponse> = write("keys.Keys/AddName")
