// The element that slider.py writes. Its child, the still, shows in print and without scripts.
// The card is white in every theme, like the book's other figures.
customElements.get("divrate-slider") || customElements.define("divrate-slider",
  class extends HTMLElement {
    connectedCallback() {
      if (this.shadowRoot) return;
      const { label, alt, start, panels, frames } = JSON.parse(this.dataset.content);
      const root = this.attachShadow({ mode: "open" });
      root.innerHTML = `<style>
        :host { display: block; max-width: 800px; margin: auto; }
        section { background: white; color: black; color-scheme: light; padding: 8px;
          border: 1px solid #ccc; border-radius: 6px; font: 14px/1.4 sans-serif; }
        [role=img] { display: flex; flex-wrap: wrap; justify-content: center; gap: 12px; }
        [role=img] > div { flex: 1 1 280px; max-width: 460px; }
        svg { font-size: 38px; }
        p { margin: 0; text-align: center; font-size: 13px; }
        span { display: inline-block; margin: 0 6px; }
        span svg { width: 24px; margin-right: 4px; vertical-align: middle; }
        label { display: block; margin-top: 10px; min-height: 2.8em; text-align: center; }
        footer { display: flex; gap: 12px; }
        input { flex: 1; min-width: 0; height: 44px; margin: 0; accent-color: #0072b2; }
        button { width: 5em; font: inherit; }
        @media screen { slot { display: none; } }
        @media print { section { display: none; } }
      </style><slot></slot><section>
        <div role="img">${panels}</div>
        <label for="frame"></label>
        <footer>
          <button type="button">Play</button>
          <input id="frame" type="range" max="${frames.length - 1}" value="${start}">
        </footer>
      </section>`;
      const [picture, caption, button, input] =
        ["[role=img]", "label", "button", "input"].map(name => root.querySelector(name));
      const curves = root.querySelectorAll(".moves");
      let timer = null, touched = false;

      const show = () => {
        const [text, ...outlines] = frames[input.value];
        curves.forEach((curve, i) => curve.setAttribute("d", outlines[i]));
        caption.textContent = `${label}: ${text}`;
        input.ariaValueText = text;
      };
      const stop = () => {
        clearInterval(timer);
        timer = null;
        button.textContent = "Play";
      };
      const play = () => {
        if (!touched || input.value === input.max) input.value = 0;
        touched = true;
        show();
        button.textContent = "Pause";
        timer = setInterval(() => {
          input.stepUp();
          show();
          if (input.value === input.max) stop();
        }, Math.min(12000 / frames.length, 800));
      };
      input.oninput = () => { touched = true; stop(); show(); };
      button.onclick = () => timer ? stop() : play();
      // The book and Jupyter both take the arrow keys for moving between pages or cells.
      input.onkeydown = event => { if (event.key.startsWith("Arrow")) event.stopPropagation(); };
      input.ariaLabel = label;
      picture.ariaLabel = alt;
      show();
    }
  });
