# A cluster on AWS, for Ray's launcher. Here and in the two policies beside this file, put your own
# account for 111122223333, your region and your bucket. Then make two instance profiles, each with
# a role of the same name:
#
#   pregelpy-head      node-policy.json and head-policy.json
#   pregelpy-worker    node-policy.json
#
# Whoever runs `ray up` needs iam:PassRole for the head's role, and ssm:GetParameters.
#
#   ray up cluster/launcher.yaml
#   ray dashboard cluster/launcher.yaml     # tunnels the Jobs API to 127.0.0.1:8265 over SSH
#   ray job submit --working-dir cluster/job -- python rank.py s3://... s3://.../ s3://...
#   ray down cluster/launcher.yaml
#
# Submit once `ray status` shows all nodes: a job is cut for those that are there when it starts.
cluster_name: pregelpy
auth_mode: token
max_workers: 4

provider:
  type: aws
  region: us-west-2
  # One zone: traffic between zones is slower, and is billed.
  availability_zone: us-west-2a
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

# These run on each machine, outside the container and before its image is pulled.
initialization_commands:
  - >-
    aws ecr get-login-password --region us-west-2 |
    docker login --username AWS --password-stdin 111122223333.dkr.ecr.us-west-2.amazonaws.com

docker:
  image: 111122223333.dkr.ecr.us-west-2.amazonaws.com/pregelpy:0.1.0
  container_name: ray
  run_options:
    - --ulimit nofile=65536:65536

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # so that no worker shares the driver's node
    node_config:
      InstanceType: m6i.large
      IamInstanceProfile: {Name: pregelpy-head}
      # Ray's default is Ubuntu 18.04. Any image will do that has Docker and the AWS CLI.
      ImageId: &image resolve:ssm:/aws/service/deeplearning/ami/x86_64/base-oss-nvidia-driver-gpu-ubuntu-22.04/latest/ami-id
      # The disk holds both images, Ray's logs, and an output file until it has been uploaded.
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1  # the image's root device
          Ebs: {VolumeSize: 200, VolumeType: gp3}
  worker:
    min_workers: 4
    max_workers: 4
    resources: {}
    node_config:
      InstanceType: m6i.4xlarge
      IamInstanceProfile: {Name: pregelpy-worker}
      ImageId: *image
      BlockDeviceMappings: *disk

cluster_synced_files: []
setup_commands: []
head_start_ray_commands:
  - ray stop
  - >-
    ray start --head --port=6379 --dashboard-host=127.0.0.1
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379 --object-store-memory=2000000000
