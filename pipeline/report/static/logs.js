"use strict";

// The list of logs, with its filter. It covers every log of the cells whose lists the page has loaded.

const LOGS_AT_FIRST = 50;

const allLogs = [...(globalThis.logsOfCell ?? [])]
  .flatMap(([cell, list]) =>
    list.ids.map((id, at) => {
      const text = (name) => list[name].texts[list[name].of[at]];
      const source = list.sources[at];
      const sentence = text("sentence");
      const suspect = text("suspect") && `Suspect: ${text("suspect")}. `;
      return {
        id,
        cell,
        source,
        zone: list.zone,
        time: list.times[at],
        isDated: list.isDated[at],
        points: list.points[at],
        rows: list.rows[at],
        validRows: list.validRows[at],
        word: text("word"),
        fuel: text("fuel"),
        engine: text("engine"),
        corrected: text("corrections") && `Corrected: ${text("corrections")}`,
        sentence: suspect + (sentence.startsWith(`${source}: `) ? sentence.slice(source.length + 2) : sentence),
      };
    }),
  )
  .sort((a, b) => (a.time < b.time) - (a.time > b.time));

/** What stands between backticks is code, and a share keeps its per cent sign on its line. */
function prose(sentence) {
  const forms = [(text) => text, (text) => element("code", {}, text), (text) => element("span", { className: "whole" }, text)];
  return sentence.split(/`([^`]+)`|(\d[\d,.]* (?:vol )?%)/).flatMap((part, at) => (part ? [forms[at % forms.length](part)] : []));
}

function logColumns(badges, withCell) {
  const text = (label, name, className) => ({ label, className, key: (log) => log[name] || null, cell: (log) => [log[name]] });
  const words = [...badges.keys()];
  const rows = ({ rows, validRows }) => {
    const invalid = element("small", {}, `${(rows - validRows).toLocaleString("en")} invalid`);
    return rows ? [rows.toLocaleString("en"), ...(validRows < rows ? [invalid] : [])] : [];
  };
  const time = (log) => [element("span", { title: log.zone }, log.time), ...(log.isDated ? [] : [element("small", {}, "processed; has no date")])];
  return [
    { label: "Verdict", className: "short", key: (log) => words.indexOf(log.word), cell: (log) => [badges.get(log.word).cloneNode(true)] },
    { ...text("Log", "source", "name"), cell: (log) => [element("a", { href: logLink(log.id) }, log.source), ...(log.corrected ? [element("small", {}, log.corrected)] : [])] },
    ...(withCell ? [text("Cell", "cell", "brief")] : []),
    { ...text("Tested", "time", "short"), cell: time },
    text("Fuel", "fuel", "brief"),
    ...(allLogs.some((log) => log.engine) ? [text("Engine", "engine", "brief")] : []),
    { label: "Rows", className: "number", key: (log) => log.rows, cell: rows },
    { ...text("Diagnosis", "sentence", "note"), cell: (log) => [element("div", { title: log.sentence }, ...prose(log.sentence))] },
  ];
}

function matchingLogs({ words, cell, word, from, until }) {
  const wanted = words.value.toLowerCase().split(/\s+/).filter(Boolean);
  const hasWords = (log) => {
    log.searched ??= [log.source, log.cell, log.fuel, log.engine, log.corrected, log.sentence, log.time].join("\n").toLowerCase();
    return wanted.every((each) => log.searched.includes(each));
  };
  const [ofCell, ofWord, first, last] = [cell?.value, word.value, from.value, until.value];
  return allLogs.filter(
    (log) =>
      (!ofCell || log.cell === ofCell) &&
      (!ofWord || log.word === ofWord) &&
      (!first || log.time >= first) &&
      (!last || log.time.slice(0, last.length) <= last) &&
      (!wanted.length || hasWords(log)),
  );
}

function setUpLogList(section) {
  const form = section.querySelector("form");
  const badges = new Map([...section.querySelector("template").content.children].map((badge) => [badge.classList[1], badge]));
  const present = (name) => new Set(allLogs.map((log) => log[name]));
  const words = present("word");
  for (const word of badges.keys()) if (words.has(word)) form.elements.word.add(new Option(word.replace("_", " "), word));
  for (const cell of [...present("cell")].sort(IN_NATURAL_ORDER.compare)) form.elements.cell?.add(new Option(cell, cell));

  const table = new SortableTable(section.querySelector(".sortable"), LOGS_AT_FIRST);
  const columns = logColumns(badges, Boolean(form.elements.cell));
  const update = () => {
    const logs = matchingLogs(form.elements);
    form.querySelector("output").value = `${logs.length.toLocaleString("en")} of ${allLogs.length.toLocaleString("en")}`;
    table.show(columns, logs);
  };
  form.addEventListener("input", update);
  form.addEventListener("submit", (event) => event.preventDefault());
  // Going back to the page restores the filter's fields without an event of their own.
  addEventListener("pageshow", () => setTimeout(update));
  update();
}

if (allLogs.length) setUpLogList(document.querySelector("#logs"));
