// What the page says of each kind of record.

const OBJECTIVES = {
  mm: "lowest degree, in its worst snapshot",
  ma: "average degree, in its worst snapshot",
  am: "lowest degree, averaged over snapshots",
  aa: "average degree, averaged over snapshots",
};

function roundedUp(bound) {
  return figure(bound < 1 ? bound : Math.ceil(bound * 1000 - 1e-6) / 1000);
}

function certificate(result) {
  const share = Math.floor((1000 * result.profit) / result.upper_bound) / 10;
  const diversity = result.score === undefined ? "" :
    ` With a cover of ${figure(result.cover)}, its score is ${figure(result.score)}.`;
  return `The densities of these episodes add up to a profit of ${figure(result.profit)}. It is ` +
    `proven that no timeline of at most ${counted(result.settings.k, "episode")} beats ` +
    `${roundedUp(result.upper_bound)}, so this one has at least ${share}\u00a0% of the best possible.` +
    diversity;
}

const KINDS = {
  episodes: {
    title: "Dense episodes", measure: "Density", headline: "Profit", summary: certificate,
  },
  bff: {
    title: "Lasting groups", measure: "Value", headline: "The first lasting group's value",
    summary: (result) => `Groups that stay dense over ${counted(result.snapshots, "snapshot")} ` +
      `of ${duration(result.snapshot_seconds)} each.`,
  },
  communities: {
    title: "Recurring communities", measure: "Density", headline: "The first community's density",
    summary: (result) => `Groups that are dense over at most ` +
      `${counted(result.settings.intervals, "interval")}, of ${duration(result.budget_seconds)} in all.`,
  },
  hotspots: {
    title: "Hotspots", measure: "Weight", headline: "The heaviest hotspot's weight",
    summary: (result) => `Connected links whose readings add up to the most. It is proven that ` +
      `none weighs more than ${roundedUp(result.upper_bound)}.`,
  },
};

function headline(result) {
  return result?.profit ?? result?.findings[0]?.value ?? 0;
}

function snapshotValues(finding) {
  const used = new Set(finding.snapshots);
  const describe = (index) =>
    `Snapshot ${index}: ${figure(finding.values[index])}${used.has(index) ? "" : " (not used)"}`;
  return [
    html("p", { class: "quiet" }, `${finding.objective}: ${OBJECTIVES[finding.objective]}. ` +
      `No group beats ${roundedUp(finding.upper_bound)}. By snapshot` +
      (used.size < finding.values.length ? ", the unused ones faint:" : ":")),
    barChart(finding.values, "The group's value in each snapshot",
      { height: 84, tick: String, describe, strong: (index) => used.has(index) }),
  ];
}

function findingCard(view, kind, finding, index) {
  const edges = finding.edges === null ? "" : `, ${counted(finding.edges, "link")}`;
  const when = finding.objective ? snapshotValues(finding) : [
    finding.intervals.map((interval) => html("p", { class: "quiet" }, stretch(interval))),
    intervalStrip(view, finding),
  ];
  const members = html("ul", { class: "members", tabindex: 0, "aria-label": "Members" },
    byDegree(finding).map((node) => html("li", {}, finding.nodes[node])));
  return html("article", { class: "card" },
    html("h3", {}, html("span", { class: "badge" }, finding.objective ?? `${index + 1}`),
      `${kind.measure} ${figure(finding.value)}: ${counted(finding.nodes.length, "member")}${edges}`),
    when, finding.nodes.length > 0 && [network(finding), members]);
}

function choosingK(profits) {
  const gain = (index) => profits[index] - (profits[index - 1] ?? 0);
  const describe = (index) =>
    `k = ${index + 1}: profit ${figure(profits[index])}, a gain of ${figure(gain(index))}`;
  return html("aside", { class: "card" }, html("h3", {}, "Choosing k"),
    html("p", { class: "quiet" }, "The profit found with fewer episodes. " +
      "Where the gain falls off, further episodes are mostly background."),
    barChart(profits, "Profit for each k", { height: 200, tick: (index) => `${index + 1}`, describe }),
    html("ul", { class: "members gains", tabindex: 0 },
      profits.map((profit, index) => html("li", {}, `k = ${index + 1}: ${figure(profit)}`))));
}

function resultSection(view, result) {
  const kind = KINDS[result.kind];
  return html("section", { class: result.kind },
    html("h2", {}, kind.title),
    html("p", { class: "summary" }, kind.summary(result)),
    result.notes.map((note) => html("p", { class: "note" }, note)),
    html("div", { class: "card" }, html("h3", {}, "Interactions over time"),
      timeline(view, result.kind === "bff" ? [] : result.findings)),
    html("div", { class: "cards" },
      result.findings.map((finding, index) => findingCard(view, kind, finding, index)),
      result.profit_by_k?.length > 1 && choosingK(result.profit_by_k)));
}
