// valuesOf returns a detail's value at each location. In a panel that is for one period, and null if the page lacks it.
function valuesOf(detail, period) {
  const { frames } = detail;
  if (!frames) return detail.values;
  if (detail.period !== period) {
    const { alphabet } = atlas.time;
    const codes = frames.codes[period - frames.first] || "";
    detail.period = period;
    detail.values = atlas.rows.map((_, i) => {
      let code = 0;
      for (let k = frames.width - 1; k >= 0 && codes; k--) {
        code = code * alphabet.length + alphabet.indexOf(codes[i * frames.width + k]);
      }
      return frames.levels[code];
    });
  }
  return detail.values;
}
