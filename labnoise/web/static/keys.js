// Prompts from the keyboard. A new one takes the focus, so that Enter gives its first answer.
// Each answer also has its first letter.

const SETTLING_MS = 600; // a key that was meant for the last prompt must not answer this one
const offered = new WeakSet();
const ready = new WeakSet();

export function offerPrompt() {
  const asking = document.querySelector("#work .prompt") ?? document.querySelector("#work .next-part");
  if (!asking || offered.has(asking)) return;
  offered.add(asking);
  setTimeout(() => {
    ready.add(asking);
    // The keyboard may be in use elsewhere: in a box, or on its way to Bias off.
    if (document.activeElement.matches(":focus-visible")) return;
    const first = asking.querySelector("[data-first]");
    first.focus();
    first.select?.();
  }, SETTLING_MS);
}

document.addEventListener("keydown", (event) => {
  if (event.repeat && [" ", "Enter"].includes(event.key) && event.target.closest("#work")) {
    event.preventDefault(); // a key that is held down answers once
  }
  const prompt = document.querySelector("#work .prompt");
  const plain = !(event.repeat || event.ctrlKey || event.altKey || event.metaKey);
  // Only where the prompt has the focus: a stray letter must not say that a transistor is mounted.
  if (!ready.has(prompt) || !plain || !prompt.contains(event.target)) return;
  const answers = [...prompt.querySelectorAll("[aria-keyshortcuts]")];
  answers.find((button) => button.ariaKeyShortcuts === event.key.toLowerCase())?.click();
});
