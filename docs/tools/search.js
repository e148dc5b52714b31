// The sections that hold every word of the query, those with the words in their title first.
function search(query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const count = (text, word) => text.toLowerCase().split(word).length - 1;
  const scored = searchIndex.docs.filter(({ location }) => location.includes("#")).map((section) => {
    const hits = words.map((word) => 10 * count(section.title, word) + Math.log1p(count(section.text, word)));
    return { section, score: hits.every(Boolean) ? hits.reduce((a, b) => a + b, 0) : 0 };
  });
  const found = scored.filter(({ score }) => score).sort((a, b) => b.score - a.score).map(({ section }) => {
    const [article, link, text] = ["article", "a", "p"].map((tag) => document.createElement(tag));
    Object.assign(link, { href: section.location, textContent: section.title });
    text.textContent = section.text.slice(0, 200);
    article.append(link, text);
    return article;
  });
  document.getElementById("mkdocs-search-results").replaceChildren(...(found.length ? found : ["No results found"]));
}

const field = document.getElementById("mkdocs-search-query");
if (field) {
  field.value = new URLSearchParams(location.search).get("q") ?? "";
  field.addEventListener("input", () => search(field.value));
  search(field.value);
}
