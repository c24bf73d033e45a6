# From the project's folder: docker compose -f test/localstack/compose.yaml up
services:
  localstack:
    image: localstack/localstack
    ports:
      - 127.0.0.1:4566:4566
    environment:
      LOCALSTACK_AUTH_TOKEN: ${LOCALSTACK_AUTH_TOKEN:?LocalStack needs an account's token}
      # Every function runs on the host's processor, whatever the template says.
      LAMBDA_IGNORE_ARCHITECTURE: "1"
      # The free plan mounts no layers. The tests put ffmpeg in this folder, which takes the layer's place.
      LAMBDA_DOCKER_FLAGS: -v ${PWD}/test/localstack/layer:/opt/bin:ro
    volumes:
      - /var/run/docker.sock:/var/run/docker.sock
