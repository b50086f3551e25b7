# An autoscaling Ray cluster on AWS, with spot workers. docs/clusters.md is the guide.
# This file is checked against Ray's schema, but it has never been launched on AWS.
#
# Fill in the lines marked EDIT. Then, from the top of this checkout:
#   ray up cluster.yaml

cluster_name: storage-sweeps
max_workers: 16
upscaling_speed: 4.0
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2 # EDIT
  cache_stopped_nodes: false # `ray down` ends the machines, so that no disks are left to pay for

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 } # it hands out the work and writes the cube, and solves nothing
    node_config:
      InstanceType: m7i.xlarge
      ImageId: &ubuntu resolve:ssm:/aws/service/canonical/ubuntu/server/24.04/stable/current/amd64/hvm/ebs-gp3/ami-id
      # EDIT: a group that admits its own members, and SSH from your address alone.
      # Without one, Ray opens SSH to the world.
      SecurityGroupIds: &groups [sg-00000000000000000]
      # EDIT: a profile that may manage the workers and write to your bucket.
      # Without one, Ray grants all of EC2 and S3.
      IamInstanceProfile: { Name: storage-sweeps-head }
      BlockDeviceMappings:
        - { DeviceName: /dev/sda1, Ebs: { VolumeSize: 100, VolumeType: gp3 } }
  spot:
    min_workers: 0
    max_workers: 16
    resources: {} # Ray looks them up from the instance type
    node_config:
      InstanceType: c7i.8xlarge
      InstanceMarketOptions: { MarketType: spot }
      ImageId: *ubuntu
      SecurityGroupIds: *groups
      BlockDeviceMappings:
        - { DeviceName: /dev/sda1, Ebs: { VolumeSize: 30, VolumeType: gp3 } }

# Every node installs the project from a copy of this checkout.
file_mounts:
  ~/storage-sweeps/pyproject.toml: pyproject.toml
  ~/storage-sweeps/README.md: README.md
  ~/storage-sweeps/LICENSE: LICENSE
  ~/storage-sweeps/solver: solver
  ~/storage-sweeps/storage: storage
  ~/storage-sweeps/sweeps: sweeps
rsync_exclude: ["**/__pycache__"]

setup_commands:
  - cloud-init status --wait || true
  - sudo apt-get update -q && sudo apt-get -o DPkg::Lock::Timeout=300 install -qy python3-venv
  - python3 -m venv ~/sweeps-venv
  - grep -q sweeps-venv ~/.bashrc || echo 'source ~/sweeps-venv/bin/activate' >> ~/.bashrc

# A worker that starts days later still gets the head's versions, which Ray insists on.
head_setup_commands:
  - ~/sweeps-venv/bin/pip install -q "$HOME/storage-sweeps[s3]" boto3
  - ~/sweeps-venv/bin/pip freeze --exclude storage-sweeps > ~/sweeps-versions.txt
cluster_synced_files: [~/sweeps-versions.txt]
worker_setup_commands:
  - ~/sweeps-venv/bin/pip install -q ~/storage-sweeps --constraint ~/sweeps-versions.txt

# The dashboard runs any job that it is sent, so it stays on loopback. `ray dashboard` tunnels to it.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
