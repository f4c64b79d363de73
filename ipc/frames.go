package ipc

// The limits on what [ChildFrames] holds: how many children, and how many bytes of each one's name.
const MaxChildFrames, MaxFrameName = 1000, 200
