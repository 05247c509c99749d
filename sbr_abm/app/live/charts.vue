<template>
  <div class="live-charts">
    <figure v-for="chart in charts" :key="chart.title" class="sbr-card">
      <figcaption><b>{{ chart.title }}</b><div class="sbr-quiet">{{ chart.note }}</div></figcaption>
      <svg :viewBox="`0 0 ${chart.right + 10} ${chart.bottom + 20}`" role="img" :aria-label="chart.title">
        <g v-for="rule in chart.rules">
          <line :x1="chart.left" :x2="chart.right" :y1="rule.y" :y2="rule.y" />
          <text :x="chart.left - 6" :y="rule.y + 3.5" text-anchor="end">{{ rule.text }}</text>
        </g>
        <text v-for="tick in chart.ticks" :x="tick.x" :y="chart.bottom + 16" :text-anchor="tick.anchor">{{ tick.text }}</text>
        <path v-for="line in chart.lines" :d="line.path" :class="line.kind" :style="{ color: line.colour }" />
        <text v-for="label in chart.labels" class="label" :x="chart.left + 4" :y="label.y" :style="{ fill: label.colour }">{{ label.text }}</text>
      </svg>
    </figure>
  </div>
</template>
