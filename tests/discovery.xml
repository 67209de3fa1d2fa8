<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS announces a process every 3 s, and one that joins late can be half connected for that long. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <participant profile_name="tests" is_default_profile="true">
      <rtps>
        <builtin>
          <discovery_config>
            <leaseAnnouncement><sec>0</sec><nanosec>200000000</nanosec></leaseAnnouncement>
          </discovery_config>
        </builtin>
      </rtps>
    </participant>
  </profiles>
</dds>
