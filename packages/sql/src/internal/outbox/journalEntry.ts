// What the Journal's entry for a key means for its item.
import { JournalEntry, JournalFormat } from "@effect-web3/send"

type Entry = JournalFormat.Entry

/** Whether the key stands for this send: it is signed, and is open, mined, or cancelled for good. */
export const isOut = (
  entry: JournalFormat.Stored | undefined
): entry is Entry & { readonly versions: { readonly 0: unknown } } =>
  entry !== undefined &&
  !JournalFormat.isForeign(entry) &&
  JournalEntry.isSigned(entry) &&
  (entry.outcome === undefined || JournalFormat.isMined(entry) || JournalEntry.staysCancelled(entry))

/** Whether nothing that was signed for the key can be mined, and nothing is being signed. */
export const isClear = (entry: Entry | undefined): boolean =>
  entry === undefined || (entry.outcome?.result === "Refused" && !JournalEntry.isRefusedButMinable(entry))
