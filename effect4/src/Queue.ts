export { type Dequeue, offer, offerUnsafe as unsafeOffer, sliding, take, unbounded } from "effect/Queue"
