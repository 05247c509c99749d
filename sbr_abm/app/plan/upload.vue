<template>
  <label class="sbr-drop" :class="{ 'sbr-over': over }" @dragover.prevent="over = true" @dragleave="over = false"
         @drop.prevent="send($event.dataTransfer.files[0])">
    <input type="file" :aria-label="label" :disabled="disabled || sending" @change="picked">
    <span class="sbr-heading">{{ label }}</span>
    <span class="sbr-quiet">{{ sending ? "Uploading…" : hint }}</span>
  </label>
</template>

<script>
module.exports = {
  data: () => ({ over: false, sending: false }),
  methods: {
    async picked(event) {
      await this.send(event.target.files[0]);
      event.target.value = "";
    },
    async send(file) {
      this.over = false;
      if (!file || this.disabled) return;
      // The server refuses it too, but a browser would send it all before reading the answer.
      if (file.size > this.limit) return this.oversized(file.name);
      this.sending = true;
      try {
        const answer = await fetch(`/upload?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file });
        this.answered(await answer.json());
      } catch {
        this.answered({ problem: `${file.name}: the upload failed. Check that it is a file, and try again.` });
      }
      this.sending = false;
    },
  },
};
</script>
