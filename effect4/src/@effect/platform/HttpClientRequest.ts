export { bodyText, post } from "effect/http/HttpClientRequest"
