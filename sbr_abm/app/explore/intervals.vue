<template>
  <div class="explore-map" @mouseleave="point('')">
    <div class="explore-lane">
      <span></span>
      <div><span v-for="tick in ticks" class="explore-tick" :style="{ left: tick.left + '%' }">{{ tick.label }}</span></div>
    </div>
    <div class="explore-lanes" :class="{ few: rows.length < 7 }">
      <div v-for="row in rows" class="explore-lane">
        <span :title="row.label">{{ row.label }}</span>
        <div>
          <button
            v-for="cell in row.cells"
            :class="{ chosen: isChosen(cell) }"
            :style="{ left: cell.left + '%', width: cell.width + '%', background: cell.colour }"
            :aria-label="cell.words"
            @mouseenter="point(cell.words)"
            @focus="point(cell.words)"
            @click="pick(cell)"
          ></button>
        </div>
      </div>
    </div>
    <div ref="pointed" class="explore-pointed" :data-chosen="chosenWords"></div>
  </div>
</template>

<script>
module.exports = {
  computed: {
    chosenWords() {
      return this.rows.flatMap((row) => row.cells).find(this.isChosen)?.words ?? "";
    },
  },
  methods: {
    isChosen(cell) {
      return cell.start === this.chosen[0] && cell.name === this.chosen[1];
    },
    // Not through Vue's state, which would draw every cell again at each move of the mouse.
    point(words) {
      this.$refs.pointed.textContent = words;
    },
  },
};
</script>
