# An image with forerun, a shell and the public certificate authorities.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags='-s -w' -o /forerun ./cmd/forerun

FROM alpine:3
COPY --from=build /forerun /usr/local/bin/forerun
# The sandbox needs no privileges.
USER 65534:65534
WORKDIR /tmp
CMD ["forerun", "--help"]
