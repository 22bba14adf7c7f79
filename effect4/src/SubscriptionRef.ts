export { changes, make, set } from "effect/SubscriptionRef"
